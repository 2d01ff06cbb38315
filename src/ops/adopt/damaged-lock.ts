import { join } from 'node:path';
import { walkHistory } from '../../git/host/host-history.js';
import { lockAt, readableLock } from '../../plan/observe/lock-at.js';
import { decodeText, findConflictMarker } from '../../state/decode-text.js';
import type { Lock } from '../../state/lock/lock.js';
import { manifestOf, type Project, readLockBytes } from '../../state/project.js';
import { readIfPresent } from '../../support/files.js';
import { layoutIn, type Session, type Workspace } from '../session.js';

/* Reads what can be saved from a lock that has conflict markers, or cannot be parsed. */

/** A lock that is older than this many versions says little about today's files. */
const MAX_VERSIONS = 20;

/** The two locks that a text with conflict markers holds. */
export function conflictSides(bytes: Buffer | undefined): Buffer[] {
  const text = bytes ? decodeText(bytes).text.replaceAll('\r\n', '\n') : '';
  const hunk = /^<{7}.*\n([\s\S]*?)(?:^\|{7}[\s\S]*?)?^={7}\n([\s\S]*?)^>{7}.*\n?/gm;
  return findConflictMarker(text) < 0 ? [] : ['$1', '$2'].map((side) => Buffer.from(text.replace(hunk, side)));
}

/** The last lock that was committed and can be read. */
export async function lastGoodLock(session: Session): Promise<Lock[]> {
  const { host, head, project } = session;
  if (!head.commit) return [];
  for await (const { id } of walkHistory(host, head.commit, [`--max-count=${MAX_VERSIONS}`], [project.lockPath])) {
    const lock = await lockAt(session, id);
    if (lock) return [lock];
  }
  return [];
}

/** The project, with an empty lock in place of one that cannot be read. */
export function readDamagedProject(workspace: Workspace): Project {
  const layout = layoutIn(workspace);
  const manifestBytes = readIfPresent(join(layout.root, layout.manifestPath));
  const lockBytes = readLockBytes(layout);
  const lock = readableLock(lockBytes, layout);
  const hints: Lock =
    lock ?? new Map(conflictSides(lockBytes).flatMap((side) => [...(readableLock(side, layout) ?? [])]));
  return {
    ...layout,
    manifestBytes,
    lockBytes,
    lock: lock ?? new Map(),
    lockDamaged: !lock,
    manifest: manifestOf(manifestBytes ?? Buffer.alloc(0), layout, hints),
  };
}
