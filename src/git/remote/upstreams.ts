import { remember } from '../../support/collections.js';
import { CachedRepo } from './cached-repo.js';
import { absoluteRemote } from './remote-url.js';
import type { Transport } from './transport.js';
import { Upstream } from './upstream.js';

/** The remotes of one run. Packages that share a remote share its listing and its fetches. */
export class Upstreams {
  private readonly downloaded = new Map<string, CachedRepo>();
  private readonly opened = new Map<string, Upstream>();

  /** Relative remotes start at `base`. */
  constructor(
    readonly transport: Transport,
    readonly base: string,
  ) {}

  get(remote: string): Upstream {
    const url = absoluteRemote(remote, this.base);
    return remember(this.opened, url, () => new Upstream(url, this.transport));
  }

  /** The cache repository for one downloaded file. */
  download(key: string): CachedRepo {
    return remember(this.downloaded, key, () => new CachedRepo(this.transport, 'downloads', key));
  }

  /** Every cache repository that this run may have used. */
  get caches(): CachedRepo[] {
    return [
      ...[...this.opened.values()].flatMap((upstream) => [
        upstream.cache,
        upstream.trees.cache,
        upstream.history.cache,
      ]),
      ...this.downloaded.values(),
    ];
  }
}
