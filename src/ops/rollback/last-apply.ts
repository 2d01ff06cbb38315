import { mergeText } from '../../git/plumbing/merge-trees.js';
import { samePlace } from '../../git/plumbing/placed.js';
import { sameEntry } from '../../state/lock/lock.js';
import { manifestOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import type { Session } from '../session.js';
import type { Revision } from './find-revision.js';
import { type Past, readPast } from './read-past.js';

/** What a bare rollback takes back: the last apply, and nothing that came with it or after it. */
export interface LastApply {
  names: Set<string>;
  /** Today's files of the packages that it only adopted or repaired. Edits to them since are no part of it. */
  untouched: Past['places'];
  /** The manifest to return to. Absent if only the entries of `names` can be taken back. */
  manifest?: { bytes: Buffer | undefined };
}

/** Before the last apply, just after it, and in HEAD. */
type States = Record<'before' | 'after' | 'today', Past>;

/** How a commit's message names a change that may leave the lock entry as it is. */
const FILES_ONLY = ['Reinstall', 'Restore', 'Update'];

/** Files alone do not tell: an amended or squash-merged apply also holds the user's edits to other packages. */
function changedBy(before: Past, after: Past, messages: string[]): Set<string> {
  const isNamed = (name: string) =>
    messages.some((line) => FILES_ONLY.some((verb) => line.replace(/^[\s*]+/, '').startsWith(`${verb} ${name} `)));
  const names = [...before.lock.keys(), ...after.lock.keys()].filter(
    (name) =>
      !sameEntry(before.lock.get(name), after.lock.get(name)) ||
      (!samePlace(before.places.get(name), after.places.get(name)) && isNamed(name)),
  );
  return new Set(names);
}

/** Today's manifest without the apply's edit to it, if the two come apart cleanly. */
async function withoutApplysEdit(
  session: Session,
  now: Buffer,
  before: Past,
  after: Past,
): Promise<Buffer | undefined> {
  const { scratchRepo, project } = session;
  if (!before.manifest || !after.manifest) return undefined;
  const merged = await mergeText(scratchRepo, { ours: now, base: after.manifest, theirs: before.manifest });
  try {
    if (merged) manifestOf(merged, project, new Map([...project.lock, ...before.lock]));
    return merged;
  } catch (error) {
    if (error instanceof EspalierError) return undefined;
    throw error;
  }
}

/** Today's places of those packages whose files the apply left as they were. */
function untouchedPlaces(names: Set<string>, { before, after, today }: States): Past['places'] {
  const isUntouched = (name: string) => {
    const [old, then, current] = [before, after, today].map(({ places }) => places.get(name));
    return old && current && samePlace(old, then) && Boolean(old.files) === Boolean(current.files);
  };
  return new Map([...names].filter(isUntouched).map((name) => [name, today.places.get(name)]));
}

async function manifestToReturnTo(
  session: Session,
  names: Set<string>,
  { before, after, today }: States,
): Promise<LastApply['manifest']> {
  const now = today.manifest;
  // Other applies may have been merged in since.
  const others = [...before.lock.keys(), ...today.lock.keys()].some(
    (name) => !names.has(name) && !sameEntry(before.lock.get(name), today.lock.get(name)),
  );
  if (others && !before.manifest) return undefined;
  if (!now || !before.manifest || after.manifest?.equals(now)) return { bytes: before.manifest };
  const bytes = await withoutApplysEdit(session, now, before, after);
  if (bytes) return { bytes };
  if (others) return undefined;
  session.warn({
    code: 'manifest-reverted',
    message: `the rollback also takes back the changes committed to ${session.project.manifestPath} since the last apply`,
  });
  return { bytes: before.manifest };
}

export async function readLastApply(
  session: Session,
  before: Past,
  { tip, messages }: NonNullable<Revision['apply']>,
): Promise<LastApply> {
  const [after, today] = await Promise.all([readPast(session, tip), readPast(session, session.head.commit)]);
  const names = changedBy(before, after, messages);
  const states = { before, after, today };
  return {
    names,
    untouched: untouchedPlaces(names, states),
    manifest: await manifestToReturnTo(session, names, states),
  };
}
