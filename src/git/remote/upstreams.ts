import { remember } from '../../support/collections.js';
import type { Runtime } from '../../support/runtime.js';
import type { Host } from '../host/host.js';
import { CachedRepo } from './cached-repo.js';
import { absoluteRemote } from './remote-url.js';
import { Transport } from './transport.js';
import { Upstream } from './upstream.js';

/** The remotes of one run. Packages that share a remote share its listing and its fetches. */
export class Upstreams {
  readonly transport: Transport;
  private readonly downloaded = new Map<string, CachedRepo>();
  private readonly opened = new Map<string, Upstream>();

  /** Relative remotes start at `base`. */
  constructor(
    host: Host,
    private readonly runtime: Runtime,
    readonly base: string,
  ) {
    this.transport = new Transport(host, runtime);
  }

  get(remote: string): Upstream {
    const url = absoluteRemote(remote, this.base);
    return remember(this.opened, url, () => new Upstream(url, this.transport, this.runtime));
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
