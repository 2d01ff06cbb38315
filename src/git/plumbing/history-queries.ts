import { namedFields } from '../../support/invariants.js';
import { withReader } from './object-reader.js';
import { git, type Repo, runGit } from './run-git.js';
import { parseCommit } from './trees.js';

export interface LogEntry {
  commit: string;
  /** In seconds. */
  time: number;
  author: string;
  subject: string;
  tags: string[];
}

/** The commits that `to` has and `from` lacks, and the reverse. `undefined` if either is not in this history. */
export async function difference(
  repo: Repo,
  from: string,
  to: string,
): Promise<{ ahead: string[]; behind: string[] } | undefined> {
  const { code, stdout } = await runGit(repo, ['rev-list', '--left-right', `${from}...${to}`, '--'], { accept: [128] });
  const listing = stdout.toString();
  return code === 0
    ? { ahead: listing.match(/(?<=^>)\w+/gm) ?? [], behind: listing.match(/(?<=^<)\w+/gm) ?? [] }
    : undefined;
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
      const { commit, time, author, subject } = namedFields(line.split('\0'), 'commit', 'time', 'author', 'subject');
      return { commit, time: Number(time), author, subject };
    });
}
