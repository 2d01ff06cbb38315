import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host/host.js';
import { WorkTree } from '../git/host/work-tree.js';
import { readIfPresent, writeAtomically } from '../support/files.js';
import { toRaw } from '../support/paths.js';
import { sameText } from '../support/text.js';
import { stopMessage } from './commits/messages.js';
import { encode, type TransactionSpec } from './transaction-spec.js';

export function readStateFile(host: Host, path: string): string | null {
  return encode(readIfPresent(join(host.root, path)));
}

/** Whether a file has this content, whatever git has done to its line ends. */
export function holdsContent(host: Host, path: string, content: string | null): boolean {
  return sameText(readIfPresent(join(host.root, path)), content === null ? undefined : Buffer.from(content, 'base64'));
}

/** The temporary name is fixed, so that recovery can remove what a kill left. */
export function temporaryFor(host: Host, path: string): string {
  return join(host.root, `${path}.espalier-tmp`);
}

export function writeStateFile(host: Host, path: string, content: string | null): void {
  if (content === null) {
    rmSync(join(host.root, path), { force: true });
    new WorkTree(host.root).prune([toRaw(path)]);
  } else {
    writeAtomically(join(host.root, path), Buffer.from(content, 'base64'), { temporary: temporaryFor(host, path) });
  }
}

/**
 * The message that `git commit` will offer. No MERGE_HEAD goes with it: git would then advise
 * `git merge --abort`, which discards everything that is staged.
 */
export function offerMessage(host: Host, spec: TransactionSpec): void {
  writeAtomically(join(host.gitDir, 'MERGE_MSG'), stopMessage(spec));
}

/** Leaves alone the message of a merge that the user has started since. */
export function withdrawMessage(host: Host, spec: TransactionSpec): void {
  const file = join(host.gitDir, 'MERGE_MSG');
  if (readIfPresent(file)?.toString() === stopMessage(spec)) rmSync(file);
}
