import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { EspalierError } from '../../support/errors.js';
import { toRaw } from '../../support/paths.js';
import type { Host } from '../host/host.js';
import { promisorOf } from '../host/host.js';
import { bareRepo, createBareRepo } from './bare-repo.js';
import { type GitObject, ObjectReader } from './object-reader.js';
import { quotePath, type Repo, runGit } from './run-git.js';

export const NOBODY = 'espalier <espalier@invalid> 0 +0000';

export function objectId(type: string, content: Buffer): string {
  return createHash('sha1').update(`${type} ${content.length}\0`).update(content).digest('hex');
}

/**
 * A throwaway repository that sees the objects of the host and of the cache. Trees are filtered and
 * merged here, so that planning writes nothing to the host.
 */
export class ScratchRepo {
  private readonly wholeTrees = new Set<string>();
  private made: Repo | undefined;
  /** The git that reads objects, and how many object folders were attached when it started. */
  private current: { reader: ObjectReader; attached: number } | undefined;
  private hostReader: ObjectReader | undefined;
  private readonly attached = new Set<string>();
  private readonly written = new Set<string>();
  private readonly closing: Promise<void>[] = [];
  private names = 0;

  constructor(private readonly host: Host) {}

  /** Made on first use: a plan with nothing to do needs none. */
  get repo(): Repo {
    if (!this.made) {
      this.made = bareRepo(mkdtempSync(join(tmpdir(), 'espalier-')), this.host);
      createBareRepo(this.made.cwd);
      this.attach(this.host.objectsDir);
    }
    return this.made;
  }

  get objectsDir(): string {
    return join(this.repo.cwd, 'objects');
  }

  /** A path for a temporary file, removed with the scratch repository. */
  scratchPath(): string {
    return join(this.repo.cwd, `scratch-${this.names++}`);
  }

  attach(objectsDir: string): void {
    if (this.attached.has(objectsDir)) return;
    this.attached.add(objectsDir);
    appendFileSync(join(this.repo.cwd, 'objects/info/alternates'), `${quotePath(toRaw(objectsDir))}\n`);
  }

  /** A running git does not notice new alternates. So it is replaced, but only once it fails to find something. */
  private async lookUp(ask: (reader: ObjectReader) => Promise<GitObject | undefined>): Promise<GitObject | undefined> {
    const { repo } = this;
    const attachedBefore = this.attached.size;
    this.current ??= { reader: new ObjectReader(repo), attached: attachedBefore };
    const used = this.current;
    const object = await ask(used.reader);
    if (object || used.attached >= attachedBefore) return object;
    if (this.current === used) {
      this.closing.push(used.reader.close());
      this.current = undefined;
    }
    return this.lookUp(ask);
  }

  /** A partial clone fetches a missing object when it is asked for it, which the scratch repository cannot do. */
  private async partialHost(): Promise<ObjectReader | undefined> {
    if (await promisorOf(this.host)) this.hostReader ??= new ObjectReader(this.host);
    return this.hostReader;
  }

  /** An id is only looked for. `COMMIT:PATH` names something of the host's, which a partial clone may have to fetch. */
  async info(name: string): Promise<GitObject | undefined> {
    const object = await this.lookUp((reader) => reader.info(name));
    return object || !name.includes(':') ? object : (await this.partialHost())?.info(name);
  }

  async read(name: string): Promise<Buffer> {
    const object = (await this.lookUp((reader) => reader.read(name))) ?? (await (await this.partialHost())?.read(name));
    if (object) return object.content;
    throw new EspalierError('object-missing', `the git object ${name} is missing or damaged`, [
      'Check the repository with "git fsck".',
    ]);
  }

  write(type: 'blob' | 'tree' | 'commit', content: Buffer): string {
    const id = objectId(type, content);
    if (this.written.has(id)) return id;
    const folder = join(this.repo.cwd, 'objects', id.slice(0, 2));
    mkdirSync(folder, { recursive: true });
    const object = Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]);
    writeFileSync(join(folder, id.slice(2)), deflateSync(object, { level: 1 }));
    this.written.add(id);
    return id;
  }

  /** A commit by nobody, for git commands that take no bare tree. */
  commit(tree: string, parent?: string): string {
    const header = `tree ${tree}\n${parent ? `parent ${parent}\n` : ''}author ${NOBODY}\ncommitter ${NOBODY}\n`;
    return this.write('commit', Buffer.from(`${header}\nThrowaway\n`));
  }

  /** Whether the tree and all that it holds are at hand. A partial clone may have one without the other. */
  async hasWholeTree(tree: string): Promise<boolean> {
    if ((await this.info(tree))?.type !== 'tree') return false;
    if (this.wholeTrees.has(tree)) return true;
    const { code } = await runGit(this.repo, ['rev-list', '--objects', '--quiet', tree], { accept: [1, 128] });
    if (code === 0) this.wholeTrees.add(tree);
    return code === 0;
  }

  /** Windows cannot remove a folder in which a process still stands. One that stays behind does no harm. */
  async close(): Promise<void> {
    await Promise.all([...this.closing, this.current?.reader.close(), this.hostReader?.close()]);
    if (this.made) await rm(this.made.cwd, { recursive: true, force: true, maxRetries: 3 }).catch(() => {});
  }
}
