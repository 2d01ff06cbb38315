import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
import { readCachedJson, readIfPresent, writeAtomically } from '../support/files.js';
import type { RawPath } from '../support/paths.js';

const [BEGIN, END] = ['# espalier: build output', '# espalier: end'];

/** The untracked files that builds made, by package. */
export type Outputs = Map<string, RawPath[]>;

function recordFile(host: Host): string {
  return join(host.gitDir, 'espalier', 'built.json');
}

export function readOutputs(host: Host): Outputs {
  return new Map(readCachedJson<[string, RawPath[]][]>(recordFile(host)) ?? []);
}

/**
 * Records the outputs, and hides them from `git status` through info/exclude, which is not committed.
 * Each file is named exactly, so that nothing the user adds later is hidden with them.
 */
export function writeOutputs(host: Host, outputs: Outputs): void {
  const entries = [...outputs].filter(([, paths]) => paths.length > 0);
  if (entries.length === 0 && readOutputs(host).size === 0) return;
  const file = join(host.commonDir, 'info', 'exclude');
  // Linked work trees share the file, and each has its own block.
  const begin = host.gitDir === host.commonDir ? BEGIN : `${BEGIN} in ${host.gitDir.split(/[/\\]/).at(-1)}`;
  const lines = (readIfPresent(file)?.toString('latin1') ?? '').replace(/\n$/, '').split('\n');
  const start = lines.indexOf(begin);
  if (start >= 0) lines.splice(start, Math.max(lines.indexOf(END, start) - start, 0) + 1);
  const patterns = entries
    .flatMap(([, paths]) => paths)
    .map((path) => `/${path.replace(/[\\*?[ ]/g, '\\$&').replace(/[\n\r]/g, '?')}`);
  const block = patterns.length > 0 ? [begin, ...patterns, END] : [];
  writeAtomically(
    file,
    Buffer.from([...(lines.join('') ? lines : []), ...block].map((line) => `${line}\n`).join(''), 'latin1'),
  );
  if (entries.length > 0) writeAtomically(recordFile(host), JSON.stringify(entries));
  else rmSync(recordFile(host), { force: true });
}
