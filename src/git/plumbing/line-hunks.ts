import { present } from '../../support/invariants.js';
import { runGit } from './run-git.js';
import type { ScratchRepo } from './scratch-repo.js';
import type { TreeEdit } from './trees.js';
import { EMPTY_TREE, editTree, MODE } from './trees.js';

/** Lines from `start` up to, and without, `end`. The first line is 0. */
export interface LineRange {
  start: number;
  end: number;
}

/** Lines of an old file, and those that stand in their place in the new one. Either may be none. */
export interface Hunk {
  from: LineRange;
  to: LineRange;
}

const HEADER = /^(?:diff --git a\/(\d+) |@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@)/;

/** Git names the line before an empty range. */
function rangeOf(first: string | undefined, count = '1'): LineRange {
  const start = Number(first) - (count === '0' ? 0 : 1);
  return { start, end: start + Number(count) };
}

/** How each pair of blobs differs, from one process. Line ends never count, and with `ignoreSpace` no white space does. */
export async function lineHunks(
  scratchRepo: ScratchRepo,
  pairs: { from: string; to: string }[],
  { ignoreSpace = false } = {},
): Promise<Hunk[][]> {
  const hunks = pairs.map((): Hunk[] => []);
  if (pairs.every(({ from, to }) => from === to)) return hunks;
  const treeOf = (side: 'from' | 'to') => {
    const files = pairs.map((pair, index): TreeEdit => [String(index), { mode: MODE.file, id: pair[side] }]);
    return editTree(scratchRepo, EMPTY_TREE, files);
  };
  const plain = ['--no-color', '--no-ext-diff', '--no-textconv', '--no-renames', '--text'];
  const options = ['-U0', '--inter-hunk-context=0', ignoreSpace ? '--ignore-all-space' : '--ignore-cr-at-eol'];
  const trees = [await treeOf('from'), await treeOf('to')];
  const { stdout } = await runGit(scratchRepo.repo, ['diff-tree', '-r', '-p', ...plain, ...options, ...trees]);
  let current: Hunk[] = [];
  for (const line of stdout.toString('latin1').split('\n')) {
    const [header, file, from, fromCount, to, toCount] = HEADER.exec(line) ?? [];
    if (file !== undefined) current = present(hunks[Number(file)], 'a compared file');
    else if (header) current.push({ from: rangeOf(from, fromCount), to: rangeOf(to, toCount) });
  }
  return hunks;
}
