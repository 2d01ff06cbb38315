import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisorOf } from '../../git/host/host.js';
import { git } from '../../git/plumbing/run-git.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { Session } from '../session.js';

/**
 * The host's commits, from the clone or else from its remote. What is fetched can be read in the scratch repository.
 */
export interface HostHistory {
  /** The commits that `to` has and `from` lacks, newest first. `undefined` if one of the two cannot be found. */
  between(from: string, to: string): Promise<string[] | undefined>;
  fetchFiles(commits: string[]): Promise<void>;
  fetchAllCommits(): Promise<void>;
}

export function localHistory({ host }: Session): HostHistory {
  return {
    between: async (from, to) => (await git(host, ['rev-list', `${from}..${to}`, '--'])).split('\n').filter(Boolean),
    fetchFiles: async () => {},
    fetchAllCommits: async () => {},
  };
}

function cachedHistory({ scratchRepo, host }: Session, { history, snapshots }: Upstream, base: string): HostHistory {
  const attach = () => {
    for (const { cache } of [history, snapshots]) if (cache.exists) scratchRepo.attach(cache.objectsDir);
  };
  return {
    async between(from, to) {
      const commits = await history.log(from, to);
      attach();
      return commits?.map(({ commit }) => commit);
    },
    async fetchFiles(commits) {
      // With the base's files in the cache, the remote sends only what differs from them.
      if (!snapshots.has(base)) await snapshots.copyFrom([host.objectsDir], base);
      await snapshots.fetch(commits);
      attach();
    },
    async fetchAllCommits() {
      await history.open();
      attach();
    },
  };
}

/** The history of some of the remote's commits. A whole clone that has fetched them needs no network. */
export async function remoteHistory(
  session: Session,
  upstream: Upstream,
  base: string,
  tips: string[],
): Promise<HostHistory> {
  const { host } = session;
  const isWhole = !(await promisorOf(host)) && !existsSync(join(host.commonDir, 'shallow'));
  const areHere = async () => {
    const input = `${[base, ...tips].join('\n')}\n`;
    return !(await git(host, ['cat-file', '--batch-check'], { input })).includes('missing');
  };
  if (tips.length === 0 || (isWhole && (await areHere()))) return localHistory(session);
  // This fetches all the tips at once. Otherwise each later question would make a fetch of its own.
  await upstream.history.distances(base, tips);
  return cachedHistory(session, upstream, base);
}
