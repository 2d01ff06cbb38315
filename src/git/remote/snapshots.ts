import { delimiter } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { toRaw } from '../../support/paths.js';
import { redact } from '../../support/text.js';
import { withReader } from '../plumbing/object-reader.js';
import { git, quotePath, runGit, withEnv } from '../plumbing/run-git.js';
import type { CachedRepo } from './cached-repo.js';
import type { RemoteAccess } from './fetch-into.js';
import { fetchAll, refOf, refspecsOf, tryFetch } from './fetch-into.js';
import type { RemoteRefs } from './refs.js';

/** Commits of one remote with all their files, and as little history as the server allows. */
export class Snapshots {
  constructor(
    private readonly access: RemoteAccess,
    readonly cache: CachedRepo,
    private readonly cachedRefs: () => RemoteRefs | undefined,
  ) {}

  has(id: string): boolean {
    return this.cache.readRef(refOf(id)) !== undefined;
  }

  /** Fetches commits or tag objects. The server sends only what the snapshots at hand lack. */
  async fetch(ids: string[]): Promise<void> {
    const { access, cache } = this;
    const missing = () => ids.filter((id) => !this.has(id));
    cache.touch();
    if (missing().length === 0) return;
    await cache.write(async () => {
      if (missing().length === 0) return;
      if (!(await tryFetch(access, cache.repo, { options: ['--depth=1'], wanted: refspecsOf(missing()) }))) return;
      if (await cache.isDamaged()) cache.reset();
      await this.fetchByName(missing());
      if (missing().length > 0) {
        await fetchAll(access, cache);
        await this.recordPresent(missing());
      }
      const [absent] = missing();
      if (absent === undefined) return;
      throw new EspalierError('commit-missing', `${redact(access.url)} does not have the commit ${absent}`, [
        'Upstream may have rewritten its history. Name a remote that has it under "other-remotes", or upgrade.',
      ]);
    });
  }

  /** Older servers hand out only what they advertise, and an annotated tag's commit is not among that. */
  private async fetchByName(ids: string[]): Promise<void> {
    // Awaiting a listing that is still under way would wait for the lock that is held here.
    const refs = this.cachedRefs();
    const wanted = [...(refs?.tags ?? []), ...(refs?.annotated ?? [])]
      .filter(([, id]) => ids.includes(id))
      .map(([tag]) => `refs/tags/${tag}`);
    if (wanted.length > 0 && !(await tryFetch(this.access, this.cache.repo, { options: ['--depth=1'], wanted })))
      await this.recordPresent(ids);
  }

  private async recordPresent(ids: string[]): Promise<void> {
    const found = await withReader(this.cache.repo, (reader) =>
      Promise.all([...new Set(ids)].map((id) => reader.info(id))),
    );
    const input = found.map((object) => (object ? `update ${refOf(object.id)} ${object.id}\n` : '')).join('');
    if (input) await git(this.cache.repo, ['update-ref', '--stdin'], { input });
  }

  /** An object folder with the remote's whole history, files included. */
  async everything(): Promise<string> {
    await this.cache.write(() => fetchAll(this.access, this.cache));
    return this.cache.objectsDir;
  }

  /** Copies a snapshot out of other object folders, if they hold all of it, so that the next fetch can build on it. */
  async copyFrom(objectDirs: string[], commit: string): Promise<void> {
    const { cache } = this;
    const alternates = objectDirs.map((dir) => quotePath(toRaw(dir))).join(delimiter);
    const repo = withEnv(cache.repo, { GIT_ALTERNATE_OBJECT_DIRECTORIES: alternates });
    await cache.write(async () => {
      const pack = ['pack-objects', '--revs', '--quiet', '--window=0', 'objects/pack/pack'];
      const { code } = await runGit(repo, pack, { input: `--shallow ${commit}\n${commit}\n`, accept: [1, 128] });
      if (code !== 0) return;
      cache.writeFile('shallow', [...cache.shallowCommits().add(commit)].map((id) => `${id}\n`).join(''));
      await git(cache.repo, ['update-ref', refOf(commit), commit]);
    });
  }
}
