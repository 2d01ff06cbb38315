import { join } from 'node:path';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import type { Host } from './host.js';

const OPERATIONS = [
  ['rebase-merge', 'rebase'],
  ['rebase-apply', 'rebase'],
  ['MERGE_HEAD', 'merge'],
  ['CHERRY_PICK_HEAD', 'cherry-pick'],
  ['REVERT_HEAD', 'revert'],
] as const;

/** The git command that is waiting for `--continue`, if any. */
export async function operationUnderWay(host: Host): Promise<string | undefined> {
  if (lstatIfPresent(join(host.gitDir, 'rebase-apply', 'applying'))) return 'am';
  return OPERATIONS.find(([file]) => lstatIfPresent(join(host.gitDir, file)))?.[1];
}

export async function checkNoOperation(host: Host): Promise<void> {
  const operation = await operationUnderWay(host);
  if (!operation) return;
  throw new EspalierError('operation-under-way', `a git ${operation} is under way`, [
    `Finish it, or run "git ${operation} --abort".`,
  ]);
}
