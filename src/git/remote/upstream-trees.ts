import { withEnvConfig } from '../plumbing/run-git.js';
import { CachedRepo } from './cached-repo.js';
import type { RemoteAccess } from './fetch-into.js';
import { promisorConfig, refOf, refspecsOf, tryFetch } from './fetch-into.js';

const FILTER = 'blob:none';

/** Commits of one remote with their folders, and only the files that were asked for. The server must take filters. */
export class UpstreamTrees {
  readonly cache: CachedRepo;

  constructor(private readonly access: RemoteAccess) {
    this.cache = new CachedRepo(access.transport, 'trees', access.url, promisorConfig(FILTER));
  }

  has(commit: string): boolean {
    return this.cache.readRef(refOf(commit)) !== undefined;
  }

  /** Whether the server granted it. */
  async fetchCommits(commits: string[]): Promise<boolean> {
    this.cache.touch();
    const missing = () => commits.filter((commit) => !this.has(commit));
    if (missing().length === 0) return true;
    return this.cache.write(async () => {
      const request = { options: ['--depth=1'], wanted: refspecsOf(missing()), filter: FILTER };
      return request.wanted.length === 0 || !(await tryFetch(this.access, this.cache.repo, request));
    });
  }

  /** Says whether the server granted it. The server is not told which commits are here: it would assume their files are too. */
  async fetchBlobs(ids: string[]): Promise<boolean> {
    const repo = withEnvConfig(this.cache.repo, [{ key: 'fetch.negotiationAlgorithm', value: 'noop' }]);
    return !(await this.cache.write(() => tryFetch(this.access, repo, { options: [], wanted: ids, filter: FILTER })));
  }
}
