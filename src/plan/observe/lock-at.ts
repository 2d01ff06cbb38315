import { walkHistory } from '../../git/host/host-history.js';
import type { Lock } from '../../state/lock/lock.js';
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

/** The commit before the last one that changed a folder. */
export async function parentOfLastChange({ host, head }: PlanContext, folder: string): Promise<string | undefined> {
  if (!head.commit) return undefined;
  for await (const { parents } of walkHistory(host, head.commit, ['--max-count=1'], [folder])) return parents[0];
  return undefined;
}
