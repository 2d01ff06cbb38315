import { codeOf, EspalierError } from '../../support/errors.js';
import type { Runtime } from '../../support/runtime.js';
import { redact } from '../../support/text.js';
import { withReader } from '../plumbing/object-reader.js';
import { git } from '../plumbing/run-git.js';
import { parseCommit } from '../plumbing/trees.js';
import { CachedRepo } from './cached-repo.js';
import { parseRefs, type RemoteRefs } from './refs.js';
import type { Transport } from './transport.js';
import { UpstreamHistory } from './upstream-history.js';

const LISTING = 'espalier-refs';
const FETCH = [
  'fetch',
  '--no-tags',
  '--no-recurse-submodules',
  '--no-write-fetch-head',
  '--no-auto-gc',
  '--update-shallow',
];

/** This ref is written only once the commit's whole tree has arrived. */
function refOf(id: string): string {
  return `refs/espalier/${id}`;
}

/** One remote, and its snapshots in the cache. */
export class Upstream {
  readonly cache: CachedRepo;
  readonly history: UpstreamHistory;
  private listing: Promise<RemoteRefs> | undefined;

  constructor(
    readonly url: string,
    private readonly transport: Transport,
    private readonly runtime: Runtime,
  ) {
    this.cache = new CachedRepo(transport, 'git', url);
    this.history = new UpstreamHistory(url, transport, runtime);
  }

  /** The tags and branches as last seen, with no network. */
  cachedRefs(): RemoteRefs | undefined {
    const saved = this.cache.readFile(LISTING);
    return saved === undefined ||
      !/^((ref: \S+|[0-9a-f]{40})\t\S+\n)*$/.test(saved.slice(0, 4000).replace(/[^\n]*$/, ''))
      ? undefined
      : parseRefs(saved);
  }

  /** Lets a recent history stand for the remote, if it holds `commit` and all that the cached listing names. */
  async trustCache(maxAgeMs: number, commit: string): Promise<void> {
    const refs = this.cachedRefs();
    if (!refs || Date.now() - (this.history.fetchedAt ?? 0) > maxAgeMs) return;
    const ids = [commit, ...refs.tags.values(), ...refs.branches.values()];
    const found = await withReader(this.history.cache.repo, (reader) => Promise.all(ids.map((id) => reader.info(id))));
    if (found.includes(undefined)) return;
    this.listing ??= Promise.resolve(refs);
    this.history.trust();
  }

  /** Asks the remote once in a run. */
  refs(): Promise<RemoteRefs> {
    this.listing ??= this.list();
    return this.listing;
  }

  private async list(): Promise<RemoteRefs> {
    const cached = this.runtime.offline ? this.cachedRefs() : undefined;
    if (cached) return cached;
    return this.cache.write(async () => {
      const { url, transport, cache } = this;
      const patterns = ['HEAD', 'refs/heads/*', 'refs/tags/*'];
      const listing = await transport.run(cache.repo, url, ['ls-remote', '--symref', '--', url, ...patterns]);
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

  has(id: string): boolean {
    return this.cache.readRef(refOf(id)) !== undefined;
  }

  /** Whether the fetch worked. A remote that refuses one request may grant another; other failures are final. */
  private async tryFetch(options: string[], refspecs: string[]): Promise<EspalierError | undefined> {
    try {
      await this.transport.run(this.cache.repo, this.url, [...FETCH, ...options, '--', this.url, ...refspecs]);
      return undefined;
    } catch (error) {
      if (codeOf(error) === 'remote-failed') return error as EspalierError;
      throw error;
    }
  }

  /** Fetches commits or tag objects with their files, and with as little history as the server allows. */
  async fetch(ids: string[]): Promise<void> {
    this.cache.touch();
    if (ids.every((id) => this.has(id))) return;
    await this.cache.write(async () => {
      const missing = () => [...new Set(ids)].filter((id) => !this.has(id));
      if (missing().length === 0) return;
      if (
        !(await this.tryFetch(
          ['--depth=1'],
          missing().map((id) => `+${id}:${refOf(id)}`),
        ))
      )
        return;
      if (await this.cache.isDamaged()) this.cache.reset();
      await this.fetchByName(missing());
      if (missing().length > 0) await this.fetchEverything(missing());
      const [absent] = missing();
      if (absent === undefined) return;
      throw new EspalierError('commit-missing', `${redact(this.url)} does not have the commit ${absent}`, [
        'Upstream may have rewritten its history. Name a remote that has it under "other-remotes", or upgrade.',
      ]);
    });
  }

  /** Older servers hand out only what they advertise, and an annotated tag's commit is not among that. */
  private async fetchByName(ids: string[]): Promise<void> {
    // Awaiting a listing that is still under way would wait for the lock that is held here.
    const refs = this.cachedRefs();
    const tags = [...(refs?.tags ?? []), ...(refs?.annotated ?? [])]
      .filter(([, id]) => ids.includes(id))
      .map(([tag]) => `+refs/tags/${tag}:refs/named/${tag}`);
    if (tags.length > 0 && !(await this.tryFetch(['--depth=1'], tags))) await this.recordPresent(ids);
  }

  private async fetchEverything(ids: string[]): Promise<void> {
    const refspecs = ['+refs/heads/*:refs/all/heads/*', '+refs/tags/*:refs/all/tags/*'];
    const shallow = this.cache.readFile('shallow') !== undefined;
    let failure = await this.tryFetch(shallow ? ['--prune', '--unshallow'] : ['--prune'], refspecs);
    if (failure && shallow && /shallow/i.test(failure.message)) {
      this.cache.reset();
      failure = await this.tryFetch([], refspecs);
    }
    if (failure) throw failure;
    await this.recordPresent(ids);
  }

  /** An object folder with the remote's whole history, files included. */
  async everything(): Promise<string> {
    await this.cache.write(() => this.fetchEverything([]));
    return this.cache.objectsDir;
  }

  private async recordPresent(ids: string[]): Promise<void> {
    const found = await withReader(this.cache.repo, (reader) => Promise.all(ids.map((id) => reader.info(id))));
    const input = found.map((object) => (object ? `update ${refOf(object.id)} ${object.id}\n` : '')).join('');
    if (input) await git(this.cache.repo, ['update-ref', '--stdin'], { input });
  }

  /** Commit times in seconds. An id that is not a commit is left out. */
  async commitTimes(ids: string[]): Promise<Map<string, number>> {
    const saved = new Map(
      (this.cache.readFile('espalier-times') ?? '')
        .split('\n')
        .flatMap((line) => (/^\w{40} \d+$/.test(line) ? [[line.slice(0, 40), Number(line.slice(41))]] : [])),
    );
    const unknown = ids.filter((id) => !saved.has(id));
    if (unknown.length > 0) {
      await this.fetch(unknown);
      const objects = await withReader(this.cache.repo, (reader) => Promise.all(unknown.map((id) => reader.read(id))));
      for (const object of objects)
        if (object?.type === 'commit') saved.set(object.id, parseCommit(object.content).time);
      this.cache.writeFile('espalier-times', [...saved].map(([id, time]) => `${id} ${time}\n`).join(''));
    }
    return saved;
  }
}
