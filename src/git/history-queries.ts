import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toRaw } from '../support/paths.js';
import { bareRepo, createBareRepo } from './bare-repo.js';
import { withReader } from './object-reader.js';
import { git, quotePath, type Repo, runGit } from './run-git.js';
import { parseCommit } from './trees.js';
import type { Workbench } from './workbench.js';

export interface LogEntry {
  commit: string;
  /** In seconds. */
  time: number;
  author: string;
  subject: string;
  tags: string[];
}

/** The commits that `to` has and `from` lacks, and the reverse. `undefined` if `from` is not in this history. */
export async function distance(
  repo: Repo,
  from: string,
  to: string,
): Promise<{ ahead: number; behind: number } | undefined> {
  if (from === to) return { ahead: 0, behind: 0 };
  const { code, stdout } = await runGit(repo, ['rev-list', '--left-right', '--count', `${from}...${to}`, '--'], {
    accept: [128],
  });
  const [behind = 0, ahead = 0] = stdout.toString().split('\t').map(Number);
  return code === 0 ? { ahead, behind } : undefined;
}

export function commitTimesIn(repo: Repo, ids: string[]): Promise<(number | undefined)[]> {
  return withReader(repo, (reader) =>
    Promise.all(
      ids.map(async (id) => {
        const object = await reader.read(id);
        return object?.type === 'commit' ? parseCommit(object.content).time : undefined;
      }),
    ),
  );
}

/** Newest first. */
export async function logBetween(repo: Repo, from: string, to: string): Promise<Omit<LogEntry, 'tags'>[]> {
  const output = await git(repo, [
    'rev-list',
    '--no-commit-header',
    '--format=%H%x00%ct%x00%an%x00%s',
    `${from}..${to}`,
    '--',
  ]);
  return output
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      const [commit = '', time, author = '', subject = ''] = line.split('\0');
      return { commit, time: Number(time), author, subject };
    });
}

/** Of pairs of commits in local repositories, the old ones that their new one does not descend from. The number of processes does not grow with them. */
export async function abandonedLocally(
  bench: Workbench,
  pairs: { objectsDir: string; from: string; to: string }[],
): Promise<Set<string>> {
  if (pairs.length === 0) return new Set();
  const dir = bench.scratchPath();
  mkdirSync(dir);
  createBareRepo(dir);
  writeFileSync(
    join(dir, 'objects/info/alternates'),
    [...new Set(pairs.map(({ objectsDir }) => `${quotePath(toRaw(objectsDir))}\n`))].join(''),
  );
  const repo = bareRepo(dir, bench.repo);
  const findUnreached = async (some: typeof pairs, roots: string[]) => {
    writeFileSync(join(dir, 'shallow'), roots.map((id) => `${id}\n`).join(''));
    const input = some.map(({ from, to }) => `${from}\n^${to}\n`).join('');
    const listed = new Set(
      (await git(repo, ['rev-list', '--ignore-missing', '--stdin'], { input, accept: [128] })).split('\n'),
    );
    return some.filter(({ from }) => listed.has(from));
  };
  // Git walks every repository back to the oldest of the dates, unless the old commits count as roots.
  const [present, suspects] = await Promise.all([
    withReader(repo, (reader) => Promise.all(pairs.map(({ from }) => reader.info(from)))),
    findUnreached(
      pairs,
      pairs.map(({ from }) => from),
    ),
  ]);
  // In a history that two packages share, one's root can hide the other's.
  const unreached = new Set((suspects.length > 0 ? await findUnreached(suspects, []) : []).map(({ from }) => from));
  return new Set(pairs.filter(({ from }, index) => !present[index] || unreached.has(from)).map(({ from }) => from));
}
