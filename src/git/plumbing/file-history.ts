import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { commonFolder, fromRaw } from '../../support/paths.js';
import type { Repo } from './run-git.js';
import { git, gitFields } from './run-git.js';
import { MODE } from './trees.js';

export interface HistoryCommit {
  id: string;
  parent: string | undefined;
  /** What it changes from its first parent. A file that goes has no blob. */
  changes: [path: RawPath, blob: string | undefined][];
}

/** Every commit that `tips` reach, parents first, with the files that it changes. No file is read. */
export async function readFileHistory(repo: Repo, tips: string[]): Promise<HistoryCommit[]> {
  const listing = await git(
    repo,
    ['rev-list', '--ignore-missing', '--date-order', '--reverse', '--parents', '--stdin'],
    {
      input: `${tips.join('\n')}\n`,
    },
  );
  const pairs = listing
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split(' ', 2));
  const commits = new Map<string, HistoryCommit>();
  for (const pair of pairs) {
    const id = present(pair[0], 'a commit');
    commits.set(id, { id, parent: pair[1], changes: [] });
  }
  const input = pairs.map((pair) => `${pair.join(' ')}\n`).join('');
  const fields = await gitFields(repo, ['diff-tree', '--stdin', '-r', '-z', '--root', '--no-renames'], { input });
  let current: HistoryCommit | undefined;
  for (let at = 0; at < fields.length; at++) {
    // A field is a commit's id, or a change in git's raw form, which its path follows.
    const field = present(fields[at], 'a field');
    if (field.startsWith(':')) {
      const [, mode, , blob] = field.split(' ');
      const isFile = mode !== '000000' && mode !== MODE.gitlink;
      const path = present(fields[++at], 'a path');
      current?.changes.push([path, isFile ? blob : undefined]);
    } else current = commits.get(field);
  }
  return [...commits.values()];
}

/** One commit's change to one file. `from` and `to` are blobs. */
export interface PathChange {
  path: RawPath;
  commit: string;
  from: string | undefined;
  to: string | undefined;
}

/** How far back the history of paths is read, in commits that change them. */
const MOST_COMMITS = 200;
/** A command line of this many paths fits on every system. */
const MOST_PATHS = 100;

function operandsFor(first: RawPath, paths: RawPath[]): string[] {
  return ['--', ...(paths.length > MOST_PATHS ? [commonFolder(first, paths)] : paths).map(fromRaw)];
}

/** Each of `lines` is a commit, or a commit and the one to compare it with. */
async function readChanges(repo: Repo, lines: string, operands: string[]): Promise<PathChange[]> {
  const diff = ['diff-tree', '--stdin', '-r', '-z', '--no-renames', ...operands];
  const fields = lines ? await gitFields(repo, diff, { input: `${lines}\n` }) : [];
  const changes: PathChange[] = [];
  let commit: string | undefined;
  for (let at = 0; at < fields.length; at++) {
    const field = present(fields[at], 'a field');
    if (field.startsWith(':')) {
      const [, , from, to] = field.split(' ').map((id) => (/^0+$/.test(id) ? undefined : id));
      changes.push({ path: present(fields[++at], 'a path'), commit: present(commit, "a change's commit"), from, to });
    } else commit = field;
  }
  return changes;
}

/** What has happened to the files at or under these paths, newest first. */
export async function readPathHistory(repo: Repo, tip: string | null, paths: RawPath[]): Promise<PathChange[]> {
  const [first] = paths;
  if (!tip || first === undefined) return [];
  const operands = operandsFor(first, paths);
  const listing = await git(repo, ['rev-list', `--max-count=${MOST_COMMITS}`, '--no-merges', tip, ...operands]);
  return readChanges(repo, listing, operands);
}

/** How each of these commits differs from the one before it in the list, at these paths. No file is read. */
export async function readChangesAlong(repo: Repo, commits: string[], paths: RawPath[]): Promise<PathChange[]> {
  const [first] = paths;
  if (first === undefined) return [];
  const lines = commits.slice(1).map((commit, index) => `${commit} ${commits[index]}`);
  const wanted = new Set(paths);
  return (await readChanges(repo, lines.join('\n'), operandsFor(first, paths))).filter(({ path }) => wanted.has(path));
}

/** The commits up to `tip` that add or remove a line which matches `pattern` in one of these files, oldest first. */
export async function readFileHistoryMatching(repo: Repo, tip: string, paths: string[], pattern: string) {
  const log = ['log', '--reverse', '--format=%H', '--no-patch', '--no-show-signature', '--no-follow', `-G${pattern}`];
  return (await git(repo, [...log, tip, '--', ...paths])).split('\n').filter(Boolean);
}
