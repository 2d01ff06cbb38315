import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host/host.js';
import { lstatIfPresent, readCachedJson, readIfPresent, writeAtomically } from '../support/files.js';
import { onDisk, type RawPath } from '../support/paths.js';

const BEGIN = '# espalier: build output';
const END = '# espalier: end';

/** The untracked files that builds made, by package, each with the stamp that it had then. */
export type Outputs = Map<string, Map<RawPath, string>>;

/** Changes whenever the file is written to. */
export function stampOf({ root }: Host, path: RawPath): string {
  const stats = lstatIfPresent(onDisk(root, path));
  return `${stats?.size} ${stats?.mtimeMs}`;
}

function recordFile(host: Host): string {
  return join(host.gitDir, 'espalier', 'built.json');
}

export function readOutputs(host: Host): Outputs {
  const saved = readCachedJson<[string, [RawPath, string][]][]>(recordFile(host)) ?? [];
  return new Map(saved.map(([name, files]) => [name, new Map(files)]));
}

/**
 * Records the outputs, and hides them from `git status` through info/exclude, which is not committed.
 * Each file is named exactly, so that nothing the user adds later is hidden with them.
 */
export function writeOutputs(host: Host, outputs: Outputs): void {
  const entries = [...outputs]
    .filter(([, files]) => files.size > 0)
    .map(([name, files]) => [name, [...files]] as const);
  if (entries.length === 0 && readOutputs(host).size === 0) return;
  const file = join(host.commonDir, 'info', 'exclude');
  // Linked work trees share the file, and each has its own block.
  const begin = host.gitDir === host.commonDir ? BEGIN : `${BEGIN} in ${host.gitDir.split(/[/\\]/).at(-1)}`;
  const lines = (readIfPresent(file)?.toString('latin1') ?? '').replace(/\n$/, '').split('\n');
  const start = lines.indexOf(begin);
  if (start >= 0) lines.splice(start, Math.max(lines.indexOf(END, start) - start, 0) + 1);
  const patterns = entries
    .flatMap(([, files]) => files)
    .map(([path]) => `/${path.replace(/[\\*?[ ]/g, '\\$&').replace(/[\n\r]/g, '?')}`);
  const block = patterns.length > 0 ? [begin, ...patterns, END] : [];
  const otherLines = lines.some(Boolean) ? lines : [];
  const text = [...otherLines, ...block].map((line) => `${line}\n`).join('');
  writeAtomically(file, Buffer.from(text, 'latin1'));
  if (entries.length > 0) writeAtomically(recordFile(host), JSON.stringify(entries));
  else rmSync(recordFile(host), { force: true });
}
