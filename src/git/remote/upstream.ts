import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { withEnv } from '../plumbing/run-git.js';
import { CachedRepo } from './cached-repo.js';
import { parseRefs, type RemoteRefs } from './refs.js';
import { Snapshots } from './snapshots.js';
import type { Transport } from './transport.js';
import { UpstreamHistory } from './upstream-history.js';
import { UpstreamTrees } from './upstream-trees.js';

const LISTING = 'espalier-refs';
const FILTERS = 'espalier-filters';
/** Named as a lock, so that one which a killed run leaves behind is cleared. */
const TRACE = 'trace.lock';
const ASKED = 'espalier-asked';
/** The line of git's packet trace in which a server offers filters, in version 2 and version 0 of the protocol. */
const OFFERS_FILTERS = /< (fetch=|\w{40} \S+\\0)(.* )?filter( |$)/m;

/** One remote, and what the cache holds of it. */
export class Upstream {
  /** The repository of the snapshots, which also keeps what is known about the remote. */
  readonly cache: CachedRepo;
  readonly snapshots: Snapshots;
  readonly trees: UpstreamTrees;
  readonly history: UpstreamHistory;
  readonly refusedFilters = new Set<string>();
  private listing: Promise<RemoteRefs> | undefined;
  private isTrusted = false;

  constructor(
    readonly url: string,
    readonly transport: Transport,
  ) {
    this.cache = new CachedRepo(transport, 'git', url);
    this.snapshots = new Snapshots(this, this.cache, () => this.cachedRefs());
    this.trees = new UpstreamTrees(this);
    this.history = new UpstreamHistory(this);
  }

  /** Whether the server can leave files out. One that cannot ignores a filter, and sends everything. */
  async takesFilters(): Promise<boolean> {
    if (this.cache.readFile(FILTERS) === undefined && !this.transport.runtime.offline) await this.refs();
    return this.cache.readFile(FILTERS) === 'yes';
  }

  /** The tags and branches as last seen, with no network. */
  cachedRefs(): RemoteRefs | undefined {
    const saved = this.cache.readFile(LISTING);
    return saved === undefined ||
      !/^((ref: \S+|[0-9a-f]{40})\t\S+\n)*$/.test(saved.slice(0, 4000).replace(/[^\n]*$/, ''))
      ? undefined
      : parseRefs(saved);
  }

  /** Records that the user has just been shown the remote's newest commits. */
  markAsked(): void {
    if (!this.transport.runtime.offline && !this.isTrusted) this.cache.writeFile(ASKED, String(Date.now()));
  }

  /** Lets the cached listing stand for the remote, if it was asked about lately. */
  trustCache(maxAgeMs: number): void {
    const refs = this.cachedRefs();
    if (!refs || this.listing || Date.now() - Number(this.cache.readFile(ASKED) ?? 0) > maxAgeMs) return;
    this.listing = Promise.resolve(refs);
    this.isTrusted = true;
  }

  /** Asks the remote once in a run. */
  refs(): Promise<RemoteRefs> {
    this.listing ??= this.list();
    return this.listing;
  }

  private async list(): Promise<RemoteRefs> {
    const cached = this.transport.runtime.offline ? this.cachedRefs() : undefined;
    if (cached) return cached;
    return this.cache.write(async () => {
      const { url, transport, cache } = this;
      const patterns = ['HEAD', 'refs/heads/*', 'refs/tags/*'];
      // Git tells what a server offers only in its trace. Where that cannot be read, fetches are just larger.
      const trace = join(cache.dir, TRACE);
      const traced = withEnv(cache.repo, { GIT_TRACE_PACKET: trace });
      let listing: string;
      try {
        listing = await transport.run(traced, url, ['ls-remote', '--symref', '--', url, ...patterns]);
        cache.writeFile(FILTERS, OFFERS_FILTERS.test(cache.readFile(TRACE) ?? '') ? 'yes' : 'no');
      } finally {
        // It may hold the headers of a request, with a token among them.
        rmSync(trace, { force: true });
      }
      if (/^[0-9a-f]{64}\t/m.test(listing)) {
        throw new EspalierError(
          'unsupported-repository',
          `${redact(this.url)} uses SHA-256 object names, which Espalier does not support`,
          ['Vendor an archive of it, or a SHA-1 mirror.'],
        );
      }
      this.cache.writeFile(LISTING, listing);
      return parseRefs(listing);
    });
  }

  /** A ref outside the branches and tags, such as a pull request's. */
  async otherRef(name: string): Promise<string | undefined> {
    const listing = await this.cache.write(() =>
      this.transport.run(this.cache.repo, this.url, ['ls-remote', '--', this.url, name]),
    );
    return listing
      .split('\n')
      .find((line) => line.endsWith(`\t${name}`))
      ?.slice(0, 40);
  }
}
