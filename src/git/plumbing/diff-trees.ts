import { namedFields, present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { git, gitFields, type Repo, runGit, withConfig } from './run-git.js';
import type { Entry } from './trees.js';

export interface FileChange {
  path: RawPath;
  from?: Entry;
  to?: Entry;
}

export interface DiffStats {
  files: number;
  insertions: number;
  deletions: number;
}

/** The files that differ, with no search for renames. */
export async function diffTrees(repo: Repo, from: string, to: string): Promise<FileChange[]> {
  const fields = await gitFields(repo, ['diff-tree', '-r', '-z', '--no-renames', from, to]);
  const changes: FileChange[] = [];
  for (let index = 0; index < fields.length; index += 2) {
    const words = present(fields[index], 'a change').slice(1).split(' ');
    const { fromMode, toMode, fromId, toId } = namedFields(words, 'fromMode', 'toMode', 'fromId', 'toId');
    const side = (mode: string, id: string) => (Number(mode) === 0 ? undefined : { mode, id });
    changes.push({
      path: present(fields[index + 1], 'a changed path'),
      from: side(fromMode, fromId),
      to: side(toMode, toId),
    });
  }
  return changes;
}

/** Line counts for many pairs of trees, from one process. */
export async function diffStats(
  repo: Repo,
  pairs: [from: string, to: string][],
  { deleted = true } = {},
): Promise<DiffStats[]> {
  if (pairs.length === 0) return [];
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  const output = await git(
    repo,
    ['diff-tree', '--stdin', '-r', '-M', '--numstat', ...(deleted ? [] : ['--diff-filter=d'])],
    { input },
  );
  const stats: DiffStats[] = [];
  for (const line of output.split('\n')) {
    const [added, removed] = line.split('\t');
    const current = stats.at(-1);
    if (removed === undefined) stats.push({ files: 0, insertions: 0, deletions: 0 });
    else if (current) {
      current.files++;
      current.insertions += Number(added) || 0;
      current.deletions += Number(removed) || 0;
    }
  }
  return stats;
}

/** A patch that `git apply` takes, binary files included, or with `stat` its summary. */
export async function formatDiff(
  repo: Repo,
  from: string,
  to: string,
  format: 'patch' | 'review' | 'stat',
): Promise<Buffer> {
  const options = { patch: ['-p', '--binary'], review: ['-p'], stat: ['--stat=80'] }[format];
  const args = ['diff-tree', '-r', '-M', '--no-color', '--no-ext-diff', '--no-textconv', ...options, from, to];
  return (await runGit(withConfig(repo, ['core.quotePath=false']), args)).stdout;
}

/** How far each tree is from `base`: the files that differ, and their lines. */
export async function distancesFrom(repo: Repo, base: string, trees: string[]): Promise<number[]> {
  const stats = await diffStats(
    repo,
    trees.map((tree) => [base, tree]),
  );
  return stats.map(({ files, insertions, deletions }) => files + insertions + deletions);
}
