import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { fromRoot } from '../../state/check-values.js';
import type { Lock, LockEntry } from '../../state/lock/lock.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import type { Layout } from '../../state/project.js';
import { sourceOf } from '../../state/project.js';
import { codeOf } from '../../support/errors.js';
import type { PlanContext } from '../context.js';

/** `undefined` for a lock that is absent or cannot be read. One from a later release is still refused. */
export function readableLock(bytes: Buffer | undefined, layout: Layout): Lock | undefined {
  try {
    return bytes && parseLock(bytes, sourceOf(layout, layout.lockPath));
  } catch (error) {
    if (codeOf(error) === 'lock-invalid') return undefined;
    throw error;
  }
}

/** The lock in one of the host's commits, if it has one that can be read. */
export async function lockAt({ scratchRepo, project }: PlanContext, commit: string): Promise<Lock | undefined> {
  const file = await scratchRepo.info(`${commit}:${project.lockPath}`);
  return readableLock(file && (await scratchRepo.read(file.id)), project);
}

/** A package's files in a commit or a tree of the host, at the place that the lock gives. */
export function lockedFiles(
  { scratchRepo, project }: PlanContext,
  revision: string | null | undefined,
  { path, owned }: Pick<LockEntry, 'path' | 'owned'>,
): Promise<Placed | undefined> {
  return placedIn(scratchRepo, revision, fromRoot(project.folder, path), owned);
}
