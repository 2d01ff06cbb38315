import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { CachedRepo } from '../git/remote/cached-repo.js';
import { absoluteRemote, isLocalRemote } from '../git/remote/remote-url.js';
import type { Upstreams } from '../git/remote/upstreams.js';
import { hasCategory } from '../support/codes.js';
import { remember } from '../support/collections.js';
import { codeOf, EspalierError, messageOf } from '../support/errors.js';
import { lstatIfPresent, readCachedJson, readIfPresent, writeAtomically } from '../support/files.js';
import { present } from '../support/invariants.js';
import type { Runtime } from '../support/runtime.js';
import { redact } from '../support/text.js';
import type { Arrangement } from './archive-entry.js';
import { checkExpectedDigest, checkStatedDigest, digestFile, digestOf, type StatedDigest } from './digests.js';
import { Http, type HttpRequest, type Validators } from './http.js';

const REF = 'refs/espalier/content';

/** What the cache remembers of an address. */
interface CacheRecord extends Validators {
  sha256: string;
  /** The digest of the bytes as they were served. `sha256` may be that of what they unpack to. */
  served?: string;
  checked: number;
  finalUrl?: string;
}

export interface DocumentRequest extends Pick<HttpRequest, 'access' | 'onVisit'> {
  /** A copy younger than this is used as it is; an older one is revalidated. */
  maxAgeMs: number;
  /** The forms to ask for, as an Accept header. */
  accept?: string;
}

export interface WebDocument {
  body: Buffer;
  /** Where it was found, after redirects. Its relative links start there. */
  url: string;
}

export interface ArchiveRequest extends Pick<HttpRequest, 'url' | 'access' | 'onVisit'> {
  /** What the file is called if it is no archive. */
  name: string;
  /** Keep it as that one file, whatever it is. */
  whole?: boolean;
  /** Take the digest after lzip is undone, since an archive may compress a release when it grows old. */
  unwrapLzip?: boolean;
  /** A digest that the content must have. With it, the cache can answer alone. */
  expected?: string;
  /** Ask the server, even if the cache has the expected content. */
  recheck?: boolean;
  stated?: StatedDigest;
  /** Where the files go. The cache keeps the result under `name`, so each arrangement needs a name of its own. */
  arrange?: Arrangement;
}

export interface StoredArchive {
  sha256: string;
  commit: string;
  treeish: string;
}

/** The same bytes give one tree when they are unpacked, and another when they are kept whole. */
function storedAs({ name, whole }: ArchiveRequest): string {
  return whole ? `whole/${name}` : name;
}

async function decode(file: string, url: string, encoding: string | undefined): Promise<void> {
  if (encoding) await (await import('./content-encoding.js')).undoContentEncoding(file, url, encoding);
}

/** Files from the web or the local disk, through the cache. Archives are kept as git trees, by digest. */
export class Downloads {
  private readonly http: Http;
  private readonly documents = new Map<string, Promise<WebDocument>>();

  constructor(
    private readonly runtime: Runtime,
    private readonly upstreams: Upstreams,
    private readonly scratchRepo: ScratchRepo,
  ) {
    this.http = new Http(upstreams.transport);
  }

  close(): Promise<void> {
    return this.http.close();
  }

  private localFile(url: string): string | undefined {
    if (!isLocalRemote(url)) return undefined;
    const file = /^file:/i.test(url) ? fileURLToPath(url) : absoluteRemote(url, this.upstreams.base);
    if (lstatIfPresent(file) && statSync(file).isFile()) return file;
    throw new EspalierError('download-not-found', `there is no file ${file}`, [
      'Check the path, which is relative to the manifest.',
    ]);
  }

  /** `variant` tells apart what one address can serve. */
  private recordOf(url: string, variant = ''): string {
    return join(this.runtime.cacheDir, 'web', digestOf(redact(url) + variant).slice(0, 32));
  }

  /** A page or an index. */
  document(url: string, request: DocumentRequest): Promise<WebDocument> {
    const key = (maxAgeMs: number) => JSON.stringify([maxAgeMs, url, request.accept]);
    const fresh = this.documents.get(key(0));
    return fresh ?? remember(this.documents, key(request.maxAgeMs), () => this.fetchDocument(url, request));
  }

  private async fetchDocument(url: string, { maxAgeMs, accept, ...request }: DocumentRequest): Promise<WebDocument> {
    const local = this.localFile(url);
    if (local) return { body: readFileSync(local), url: pathToFileURL(local).href };
    const record = this.recordOf(url, accept);
    const seen = readCachedJson<CacheRecord>(`${record}.json`);
    const saved = readIfPresent(record);
    const cached = saved && seen?.sha256 === digestOf(saved) ? { body: saved, url: seen.finalUrl ?? url } : undefined;
    const age = Date.now() - Math.min(seen?.checked ?? 0, lstatIfPresent(record)?.mtimeMs ?? 0);
    if (cached && (this.runtime.offline || age < maxAgeMs)) return cached;
    const file = this.scratchRepo.scratchPath();
    const headers = accept ? { accept, 'accept-encoding': 'gzip' } : undefined;
    const answer = await this.http.get({ ...request, url, file, headers, known: cached && seen });
    await decode(file, url, answer?.encoding);
    const document = answer || !cached ? { body: readFileSync(file), url: answer?.finalUrl ?? url } : cached;
    writeAtomically(record, document.body);
    writeAtomically(
      `${record}.json`,
      JSON.stringify({ ...(answer ?? seen), sha256: digestOf(document.body), checked: Date.now() }),
    );
    return document;
  }

  /** Gets a text, or posts `json` and gets the text of the answer. Nothing is cached. */
  async ask(url: string, json?: unknown): Promise<string> {
    const file = this.scratchRepo.scratchPath();
    await decode(file, url, (await this.http.get({ url, file, json }))?.encoding);
    return readFileSync(file, 'utf8');
  }

  private repoOf(sha256: string, name: string): CachedRepo {
    return this.upstreams.download(`${sha256}/${name}`);
  }

  /** Content that the cache holds, ready in the scratch repository. */
  cached(sha256: string | undefined, name: string): StoredArchive | undefined {
    const cache = sha256 ? this.repoOf(sha256, name) : undefined;
    const commit = cache?.readRef(REF);
    if (!sha256 || !cache || !commit) return undefined;
    cache.touch();
    this.scratchRepo.attach(cache.objectsDir);
    return { sha256, commit, treeish: `${commit}^{tree}` };
  }

  private async store(file: string, request: ArchiveRequest): Promise<StoredArchive & { served: string }> {
    const [{ openArchive, decompressTo }, { importArchive }] = await Promise.all([
      import('./open-archive.js'),
      import('./import-archive.js'),
    ]);
    const { url, unwrapLzip, whole, stated, arrange } = request;
    const name = storedAs(request);
    const { signal } = this.runtime;
    const scratch = this.scratchRepo.scratchPath();
    const unwrapped = this.scratchRepo.scratchPath();
    const wrapped = unwrapLzip && url.endsWith('.lz');
    if (stated) await checkStatedDigest(file, url, stated);
    const served = await digestFile(file);
    try {
      if (wrapped) await decompressTo(file, unwrapped, signal);
      const sha256 = wrapped ? await digestFile(unwrapped) : served;
      checkExpectedDigest(request, { sha256, served });
      const cache = this.repoOf(sha256, name);
      await cache.write(async () => {
        if (!cache.readRef(REF))
          await importArchive(
            cache.repo,
            REF,
            openArchive(wrapped ? unwrapped : file, { name: request.name, whole, scratch, signal }),
            arrange,
          );
      });
      return { ...present(this.cached(sha256, name), 'the stored archive'), served };
    } catch (error) {
      if (error instanceof EspalierError && !hasCategory(error.code, 'bad-archive')) throw error;
      if (error instanceof EspalierError)
        throw new EspalierError(error.code, `${redact(url)} is refused: ${error.message}`, error.hints);
      if (/^E(NOSPC|DQUOT|FBIG|ACCES)$/.test(codeOf(error) ?? '')) throw error;
      throw new EspalierError('archive-invalid', `${redact(url)} is truncated or corrupt: ${messageOf(error)}`, [
        'Try again, or use another source.',
      ]);
    } finally {
      for (const path of [scratch, unwrapped]) rmSync(path, { force: true });
    }
  }

  async archive(request: ArchiveRequest): Promise<StoredArchive> {
    const { url, expected, recheck, stated, access, onVisit } = request;
    const name = storedAs(request);
    const exact = recheck ? undefined : this.cached(expected, name);
    if (exact) return exact;
    const local = this.localFile(url);
    if (local) return this.store(local, request);
    const record = `${this.recordOf(url, stated?.hex)}.json`;
    const seen = readCachedJson<CacheRecord>(record);
    const known = this.cached(seen?.sha256, name);
    const file = this.scratchRepo.scratchPath();
    // If the server states a digest, the cached content needs no check. Otherwise only the ETag is used, since a
    // modification time is too coarse.
    const validators =
      known && (stated || this.runtime.offline)
        ? null
        : await this.http.get({ url, file, known: known && { etag: seen?.etag }, access, onVisit });
    if (known && !validators) {
      checkExpectedDigest(request, { sha256: known.sha256, served: seen?.served });
      return known;
    }
    // If the expected digest is that of the encoded bytes, they stay encoded.
    if (validators?.encoding && expected !== (await digestFile(file))) await decode(file, url, validators.encoding);
    const { served, ...stored } = await this.store(file, request).finally(() => rmSync(file, { force: true }));
    writeAtomically(record, JSON.stringify({ ...validators, sha256: stored.sha256, served, checked: Date.now() }));
    return stored;
  }
}
