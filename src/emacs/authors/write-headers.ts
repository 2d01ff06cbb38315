import { accessSync, constants, existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, parse, relative, resolve } from 'node:path';
import { type Host, openHost } from '../../git/host/host.js';
import { authorOf } from '../../git/host/own-repository.js';
import type { Workspace } from '../../git/host/workspace.js';
import type { Lock } from '../../state/lock/lock.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import { EspalierError, throwIfAborted } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { normalisePath } from '../../support/paths.js';
import { homePageOf } from '../ecosystem/normalise-url.js';
import { fixHeaders, type HeaderFacts } from './fix-headers.js';
import { ownReleases } from './next-release.js';
import { openPackage } from './open-package.js';
import { isLibraryName, statedByMain } from './own-package.js';
import { lockedVersions } from './raise-requirements.js';

export interface HeadersOptions {
  /** Say what would change, and write nothing. */
  check?: boolean;
  /** The lock whose versions the requirements rise to. Default: the nearest one, if any. */
  lock?: string;
}

export interface HeaderReport {
  /** As it was named. */
  file: string;
  changes: string[];
}

type RepositoryFacts = Pick<HeaderFacts, 'author' | 'url' | 'version' | 'emacs'>;

function existingFile(cwd: string, file: string): string {
  const path = resolve(cwd, file);
  if (existsSync(path) && statSync(path).isFile()) return realpathSync.native(path);
  throw new EspalierError('no-file', `${file} does not exist, or is not a file`, ['Check the name.']);
}

function nearestLock(folder: string, root: string): string | undefined {
  const file = join(folder, 'espalier.lock');
  if (existsSync(file)) return file;
  return folder === root || folder === dirname(folder) ? undefined : nearestLock(dirname(folder), root);
}

function readLock({ cwd, host }: Workspace, named: string | undefined): Lock {
  const path = named === undefined ? nearestLock(cwd, host.root) : existingFile(cwd, named);
  if (path === undefined) return new Map();
  // The lock may belong to another repository, so its paths are held only to the file system's root.
  const folder = normalisePath(relative(parse(path).root, dirname(path)));
  return parseLock(readFileSync(path), { file: named ?? relative(cwd, path), folder });
}

async function factsOf(host: Host): Promise<RepositoryFacts> {
  const [repository, author] = await Promise.all([openPackage(host), authorOf(host)]);
  const { remote, tags, names } = repository;
  const [latest] = ownReleases([...tags.keys()], names);
  const { version = latest?.version ?? '0.1.0', emacs } = statedByMain(repository);
  return { author, version, emacs, url: remote && homePageOf(remote) };
}

/** Puts the headers of Emacs libraries in order. If any file is refused, none is written. */
export async function writeHeaders(
  workspace: Workspace,
  files: string[],
  options: HeadersOptions,
): Promise<HeaderReport[]> {
  const { cwd, host, runtime } = workspace;
  const common = { locked: lockedVersions(readLock(workspace, options.lock)), year: new Date().getFullYear() };
  const factsByFolder = new Map<string, RepositoryFacts>();
  const edits = new Map<string, HeaderReport & { before: Buffer; bytes: Buffer }>();
  for (const file of files) {
    const path = existingFile(cwd, file);
    const folder = dirname(path);
    const name = basename(path);
    if (!/^\S+\.el$/.test(name))
      throw new EspalierError('usage', `${file} is not named as an Emacs library is`, [
        'Name files that end in .el and have no spaces in their names.',
      ]);
    if (!isLibraryName(name)) {
      runtime.reporter.notice(`${file} is not a library, and is left alone`);
      continue;
    }
    // A file takes its address and version from the repository that it is in.
    const facts =
      factsByFolder.get(folder) ?? (await factsOf(folder === cwd ? host : await openHost(folder, host.debug)));
    factsByFolder.set(folder, facts);
    const before = readFileSync(path);
    edits.set(path, { file, before, ...fixHeaders(before, { ...common, ...facts, file: name }) });
  }
  throwIfAborted(runtime.signal);
  const pending = options.check ? [] : [...edits].filter(([, { changes }]) => changes.length > 0);
  for (const [path, { file, before }] of pending) {
    accessSync(path, constants.W_OK);
    if (!readFileSync(path).equals(before))
      throw new EspalierError('file-changed', `${file} changed meanwhile, so nothing was written`, [
        'Run the command again.',
      ]);
  }
  for (const [path, { bytes }] of pending) writeAtomically(path, bytes, { durable: true });
  return [...edits.values()].map(({ file, changes }) => ({ file, changes }));
}
