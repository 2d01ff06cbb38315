import { samePlace } from '../../git/plumbing/placed.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { sameEntry } from '../../state/lock/lock.js';
import type { Transition } from '../../state/plan-format.js';
import { present } from '../../support/invariants.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import type { Recorded, Wanted } from '../goal.js';
import { isOnDisk } from '../standing.js';
import type { Installed } from './plan-changes.js';
import { hasLocalEdits, plainChange, transitionBetween } from './plan-changes.js';
import type { PlannedChange } from './planned-change.js';
import { planned } from './planned-change.js';

/*
 * The changes for a goal that states each package's entry, as a rollback or an adoption does. No version needs to be
 * resolved.
 */

/**
 * The versions tell an upgrade from a downgrade. Where one side has none, going back in the host's history counts as a
 * downgrade.
 */
function transitionOf(
  name: string,
  from: LockEntry | undefined,
  to: LockEntry | undefined,
  direction: 'back' | 'forward',
): Transition {
  const before = versionOf(from?.version, from?.tagPattern);
  const after = versionOf(to?.version, to?.tagPattern);
  const older = before && after ? compareVersions(after, before) < 0 : direction === 'back';
  const what = `the entry of ${name}`;
  return transitionBetween(from, to, older) ?? { action: 'update', from: present(from, what), to: present(to, what) };
}

/** The change that takes a package back to an earlier state, if it is not in that state. */
export function restoringChange(
  name: string,
  now: Installed | undefined,
  { entry, files }: Wanted,
): PlannedChange | undefined {
  const hasSameEntry = sameEntry(now?.entry, entry);
  const hasSameFiles = now !== undefined && samePlace(now.standing.committed, files) && isOnDisk(now.standing);
  if (hasSameEntry && (!files || !entry || hasSameFiles)) return undefined;
  const change = plainChange(name, transitionOf(name, now?.entry, entry, 'back'), hasLocalEdits(now));
  if (!entry && files) return planned({ ...change, reason: 'from the lock only; its files as they were' });
  return planned(hasSameEntry ? { ...change, reason: 'its files as they were' } : change);
}

/** The change that makes the lock describe files which are already there. */
export function recordingChange(
  name: string,
  locked: LockEntry | undefined,
  { entry, files, reason, notes }: Recorded,
): PlannedChange {
  const localEdits = files !== undefined && files.tree !== entry?.tree;
  return planned({
    ...plainChange(name, transitionOf(name, locked, entry, 'forward'), localEdits),
    reason,
    ...(notes?.length && { notes }),
  });
}
