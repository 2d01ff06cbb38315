import { createInterface } from 'node:readline';
import { namedFields } from '../../support/invariants.js';
import { git, type Repo, runGit, spawnGit } from '../plumbing/run-git.js';
import type { Transport } from '../remote/transport.js';
import { configValue, type Host } from './host.js';

export interface LoggedCommit {
  id: string;
  tree: string;
  parents: string[];
  subject: string;
  /** Its whole message. */
  lines: string[];
  trailers: Map<string, string>;
}

/** Walks back from a commit, and stops when the caller does, so that cost follows distance and not history's size. */
export async function* walkHistory(
  host: Host,
  start: string,
  options: string[],
  paths: string[] = [],
): AsyncGenerator<LoggedCommit> {
  const child = spawnGit(host, [
    'rev-list',
    '--no-commit-header',
    '--format=%x01%H %T %P%n%B%n%x02',
    ...options,
    start,
    '--',
    ...paths,
  ]);
  child.on('error', () => {});
  child.stderr.resume();
  let commit: LoggedCommit | undefined;
  try {
    for await (const line of createInterface({ input: child.stdout })) {
      const [, key, value = ''] = /^([\w-]+): *(.*)$/.exec(line) ?? [];
      if (!commit && /^.[0-9a-f]{40} /.test(line)) {
        const ids = line.slice(1).trim().split(' ');
        commit = {
          ...namedFields(ids, 'id', 'tree'),
          parents: ids.slice(2),
          subject: '',
          lines: [],
          trailers: new Map(),
        };
      } else if (commit && line === '\x02') {
        yield commit;
        commit = undefined;
      } else if (commit) {
        commit.lines.push(line);
        if (commit.subject === '') commit.subject = line;
        else if (key) commit.trailers.set(key.toLowerCase(), value);
      }
    }
  } finally {
    child.kill();
  }
}

/** Whether any other branch, tag or remote-tracking branch holds the commit. */
export async function isOnOtherRef(host: Host, commit: string, except: string | null): Promise<boolean> {
  const holders = await git(host, ['for-each-ref', `--contains=${commit}`, '--format=%(refname)'], {
    // The commit may have been pruned.
    accept: [128, 129],
  });
  return holders.split('\n').some((ref) => ref !== '' && ref !== except);
}

/** A plain `git push` where the branch has an upstream, else the branch to the one obvious remote. */
export async function pushBranch(host: Host, transport: Transport, ref: string): Promise<void> {
  const config = await host.settings();
  const branch = ref.replace('refs/heads/', '');
  const tracked = configValue(config, `branch.${branch}.remote`);
  const remotes = config.flatMap(({ key }) => /^remote\.(.+)\.url$/.exec(key)?.[1] ?? []);
  const remote =
    configValue(config, `branch.${branch}.pushremote`) ??
    configValue(config, 'remote.pushdefault') ??
    tracked ??
    (remotes.length === 1 ? remotes[0] : undefined) ??
    'origin';
  await transport.run(host, remote, tracked ? ['push'] : ['push', '--', remote, `${ref}:${ref}`]);
}

export async function isAncestor(repo: Repo, ancestor: string, descendant: string): Promise<boolean> {
  return (await runGit(repo, ['merge-base', '--is-ancestor', ancestor, descendant], { accept: [1, 128] })).code === 0;
}

/** The commits that HEAD has stood at, newest first. Empty where git keeps no reflog. */
export async function visitedCommits(host: Host): Promise<string[]> {
  const listing = await git(host, ['rev-list', '--walk-reflogs', 'HEAD', '--'], { accept: [128] });
  return listing.split('\n').filter(Boolean);
}
