import { isOfCategory } from '../../support/errors.js';
import type { Runtime } from '../../support/runtime.js';
import { resolveCommit } from '../host/host.js';
import { isAncestor } from '../host/host-history.js';
import { git, type Repo, withEnvConfig } from '../plumbing/run-git.js';
import { CachedRepo } from './cached-repo.js';
import type { Transport } from './transport.js';

/* A filter needs a named remote. Its URL is given only while fetching, so that no other command fetches by itself. */
const PARTIAL = '[remote "origin"]\n\tpromisor = true\n\tpartialCloneFilter = tree:0\n';
const COMPLETE = 'espalier-fetched';

/** A remote's whole history, commits only where the server allows that. */
export class UpstreamHistory {
  readonly cache: CachedRepo;
  private fetched: Promise<void> | undefined;

  constructor(
    private readonly url: string,
    private readonly transport: Transport,
    private readonly runtime: Runtime,
  ) {
    this.cache = new CachedRepo(transport, 'history', url, PARTIAL);
  }

  /** When it was last fetched, in milliseconds. */
  get fetchedAt(): number | undefined {
    return Number(this.cache.readFile(COMPLETE)) || undefined;
  }

  trust(): void {
    this.fetched ??= Promise.resolve();
  }

  /** The repository, fetched once in a run. Its branches and tags have upstream's names. */
  async open(): Promise<Repo> {
    if (!this.runtime.offline || this.fetchedAt === undefined) {
      this.fetched ??= this.fetch();
      await this.fetched;
    }
    this.cache.touch();
    return this.cache.repo;
  }

  /** A commit that a force-push has orphaned is on no branch, yet the server may still hand it out. */
  async fetchOrphan(commit: string): Promise<void> {
    await this.fetch([`+${commit}:refs/orphans/${commit}`]).catch((error) => {
      if (!isOfCategory(error, 'unreachable')) throw error;
    });
  }

  private fetch(refspecs = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*']): Promise<void> {
    return this.cache.write(async () => {
      const repo = withEnvConfig(this.cache.repo, [{ key: 'remote.origin.url', value: this.url }]);
      const options = [
        '--prune',
        '--no-tags',
        '--no-recurse-submodules',
        '--no-write-fetch-head',
        '--no-auto-gc',
        '--update-shallow',
        '--filter=tree:0',
      ];
      await this.transport.run(repo, this.url, ['fetch', ...options, 'origin', ...refspecs]);
      this.cache.writeFile(COMPLETE, String(Date.now()));
    });
  }

  /** `head` is the commit that upstream's HEAD points at. */
  async resolve(revision: string, head: string | undefined): Promise<string | null> {
    const spelt = head ? revision.replace(/^(HEAD|@)(?=$|[~^])/, head) : revision;
    return resolveCommit(await this.open(), spelt);
  }

  has(commit: string): Promise<boolean> {
    return this.isAncestor(commit, commit);
  }

  async isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    return isAncestor(await this.open(), ancestor, descendant);
  }

  /** The tags that a commit descends from. */
  async tagsBefore(commit: string): Promise<string[]> {
    const listing = await git(
      await this.open(),
      ['for-each-ref', `--merged=${commit}`, '--format=%(refname:strip=2)', 'refs/tags'],
      { accept: [128, 129] },
    );
    return listing.split('\n').filter(Boolean);
  }
}
