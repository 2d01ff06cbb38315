import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
import { operationUnderWay } from '../git/operation.js';
import { readIfPresent, writeAtomically } from '../support/files.js';
import { encode } from './recipe.js';

export function readStateFile(host: Host, path: string): string | null {
  return encode(readIfPresent(join(host.root, path)));
}

/** The temporary name is fixed, so that recovery can remove what a kill left. */
export function temporaryFor(host: Host, path: string): string {
  return join(host.root, `${path}.espalier-tmp`);
}

export function writeStateFile(host: Host, path: string, content: string | null): void {
  if (content === null) rmSync(join(host.root, path), { force: true });
  else writeAtomically(join(host.root, path), Buffer.from(content, 'base64'), { temporary: temporaryFor(host, path) });
}

/**
 * The message that `git commit` will offer. No MERGE_HEAD goes with it: git would then advise
 * `git merge --abort`, which discards everything that is staged.
 */
export function offerMessage(host: Host, message: string): void {
  writeAtomically(join(host.gitDir, 'MERGE_MSG'), message);
}

/** Leaves alone the message of a merge that the user has started since. */
export async function withdrawMessage(host: Host): Promise<void> {
  if (!(await operationUnderWay(host))) rmSync(join(host.gitDir, 'MERGE_MSG'), { force: true });
}
