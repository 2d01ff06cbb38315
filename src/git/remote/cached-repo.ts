import { createHash } from 'node:crypto';
import { existsSync, readdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, EspalierError, messageOf } from '../../support/errors.js';
import { whyNotPortable } from '../../support/file-names.js';
import { lstatIfPresent, readIfPresent, removeTree, writeAtomically } from '../../support/files.js';
import { withLock } from '../../support/process-lock.js';
import type { Runtime } from '../../support/runtime.js';
import { redact } from '../../support/text.js';
import { bareRepo, createBareRepo } from '../plumbing/bare-repo.js';
import { type Repo, runGit } from '../plumbing/run-git.js';

/** Removes the packs that a broken fetch left half written. The caller holds the repository's lock. */
export function removeUnfinishedPacks(dir: string): void {
  const folder = join(dir, 'objects/pack');
  for (const file of lstatIfPresent(folder)?.isDirectory() ? readdirSync(folder) : [])
    if (/^tmp_|\.temp$/.test(file)) rmSync(join(folder, file), { force: true });
}

/** One bare repository in the cache. Any number of processes may read it; one at a time writes. */
export class CachedRepo {
  readonly dir: string;
  readonly repo: Repo;

  private readonly runtime: Runtime;

  constructor(
    { runtime, host }: { runtime: Runtime; host: Repo },
    kind: string,
    url: string,
    private readonly extraConfig = '',
  ) {
    this.runtime = runtime;
    const hint = /[\w.-]{0,40}$/.exec(redact(url))?.[0];
    const name = `${hint}-${createHash('sha256').update(redact(url)).digest('hex').slice(0, 16)}`;
    this.dir = join(runtime.cacheDir, kind, whyNotPortable(name) ? `_${name}` : name);
    this.repo = bareRepo(this.dir, host);
  }

  get exists(): boolean {
    return this.wellFormed;
  }

  get objectsDir(): string {
    return join(this.dir, 'objects');
  }

  /** Espalier's own refs are never packed, so reading one needs no git. */
  readRef(name: string): string | undefined {
    return /^[0-9a-f]{40}/.exec(this.readFile(name) ?? '')?.[0];
  }

  readFile(name: string): string | undefined {
    return lstatIfPresent(join(this.dir, name))?.isFile() ? readIfPresent(join(this.dir, name))?.toString() : undefined;
  }

  writeFile(name: string, content: string): void {
    writeAtomically(join(this.dir, name), content);
  }

  /** The commits whose parents have not been fetched. */
  shallowCommits(): Set<string> {
    return new Set(this.readFile('shallow')?.split('\n').filter(Boolean));
  }

  /** Records a use, for pruning. A cache that cannot be written can still be read. */
  touch(): void {
    try {
      utimesSync(this.dir, new Date(), new Date());
    } catch {}
  }

  private get wellFormed(): boolean {
    const sound = this.readFile('HEAD')?.startsWith('ref: refs/') && this.readFile('config')?.startsWith('[core]');
    return (
      Boolean(sound) &&
      ['objects/pack', 'refs'].every((folder) => lstatIfPresent(join(this.dir, folder))?.isDirectory())
    );
  }

  /** Holds the lock, with the repository in place and free of the locks of any git that was killed in it. */
  async write<T>(work: () => Promise<T>): Promise<T> {
    let started = false;
    try {
      return await withLock(`${this.dir}.lock`, this.runtime.signal, () => {
        if (this.wellFormed) {
          const refs = readdirSync(join(this.dir, 'refs'), { recursive: true, encoding: 'utf8' }).map((file) =>
            join('refs', file),
          );
          for (const file of [...readdirSync(this.dir), ...refs])
            if (file.endsWith('.lock')) rmSync(join(this.dir, file), { force: true });
        } else this.reset();
        started = true;
        return work().finally(() => removeUnfinishedPacks(this.dir));
      });
    } catch (error) {
      if (started || !/^E(ACCES|ROFS|NOTDIR|EXIST|PERM|NOENT)$/.test(codeOf(error) ?? '')) throw error;
      throw new EspalierError(
        'cache-unusable',
        `the cache at ${this.runtime.cacheDir} cannot be written: ${messageOf(error)}`,
        ['Delete that folder, or point ESPALIER_CACHE_DIR at one that you may write to.'],
      );
    }
  }

  /** Empties the repository. The caller holds the lock. */
  reset(): void {
    removeTree(this.dir);
    createBareRepo(this.dir, this.extraConfig);
  }

  async isDamaged(): Promise<boolean> {
    if (!existsSync(this.dir)) return false;
    if (!this.wellFormed) return true;
    const { code, stderr } = await runGit(this.repo, ['fsck', '--no-dangling', '--no-progress'], {
      accept: Array.from({ length: 128 }, (_, n) => n + 1),
    });
    // Old upstream commits often break fsck's rules of form. That is no damage.
    return (
      code !== 0 &&
      (stderr === '' || stderr.split('\n').some((line) => /^(error|fatal):/.test(line)) || !stderr.includes('error in'))
    );
  }

  /** Deletes the repository if it is damaged, and says whether it was. */
  async discardIfDamaged(): Promise<boolean> {
    if (!existsSync(this.dir)) return false;
    return withLock(`${this.dir}.lock`, this.runtime.signal, async () => {
      const damaged = await this.isDamaged();
      if (damaged) removeTree(this.dir);
      return damaged;
    });
  }
}
