import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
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

/** What `git commit` reads: the message to offer, and for squashes the other parents. */
export function writeMergeState(host: Host, message: string, heads: string[]): void {
  writeAtomically(join(host.gitDir, 'MERGE_MSG'), message);
  if (heads.length === 0) return;
  writeAtomically(join(host.gitDir, 'MERGE_MODE'), 'no-ff');
  writeAtomically(join(host.gitDir, 'MERGE_HEAD'), heads.map((id) => `${id}\n`).join(''));
}

/** Leaves alone a merge that the user has started since. */
export function clearMergeState(host: Host, heads: string[]): void {
  const current = readIfPresent(join(host.gitDir, 'MERGE_HEAD'))?.toString().trim();
  if (current !== undefined && current !== heads.join('\n')) return;
  for (const name of ['MERGE_HEAD', 'MERGE_MODE', 'MERGE_MSG']) rmSync(join(host.gitDir, name), { force: true });
}
