import { join } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import { withReader } from '../plumbing/object-reader.js';
import type { Host } from './host.js';
import { isAncestor } from './host-history.js';

/** Operations that keep a folder of state, wherever git keeps its refs. */
function operationWithFolder({ gitDir }: Host): string | undefined {
  const has = (path: string) => lstatIfPresent(join(gitDir, path)) !== undefined;
  if (has('rebase-apply/applying')) return 'am';
  if (has('rebase-apply') || has('rebase-merge')) return 'rebase';
  const todo = readIfPresent(join(gitDir, 'sequencer/todo'))?.toString();
  if (!todo) return undefined;
  return todo.startsWith('revert') ? 'revert' : 'cherry-pick';
}

/** The git command that is waiting for `--continue`, if any. Git is asked, since a reftable holds no ref as a file. */
export async function operationUnderWay(host: Host): Promise<string | undefined> {
  const operation = operationWithFolder(host);
  if (operation) return operation;
  const [head, merged, picked, reverted] = await withReader(host, (reader) =>
    Promise.all(['HEAD', 'MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD'].map((name) => reader.info(name))),
  );
  if (picked) return 'cherry-pick';
  if (reverted) return 'revert';
  if (!merged) return undefined;
  // Git runs the post-merge hook after it has committed, and before it removes MERGE_HEAD.
  const isCommitted = merged.id !== head?.id && (await isAncestor(host, merged.id, 'HEAD'));
  return isCommitted ? undefined : 'merge';
}

const SQUASH = 'merge --squash';

/** Git does not count a squash-merge as an operation, yet its result waits in the index just the same. */
export function squashUnderWay({ gitDir }: Host): string | undefined {
  return lstatIfPresent(join(gitDir, 'SQUASH_MSG')) && SQUASH;
}

export function operationInTheWay(operation: string): EspalierError {
  const abandon = operation === SQUASH ? 'reset --merge' : `${operation} --abort`;
  return new EspalierError('operation-under-way', `a git ${operation} is under way`, [
    `Finish it, or run "git ${abandon}".`,
  ]);
}

export async function checkNoOperation(host: Host): Promise<void> {
  const operation = await operationUnderWay(host);
  if (operation) throw operationInTheWay(operation);
}
