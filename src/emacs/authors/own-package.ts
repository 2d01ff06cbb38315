import { posix } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import { nameVariants } from '../ecosystem/contents.js';
import { decodeSource, readDescriptor, readHeaders } from '../ecosystem/headers.js';
import { findFile, isInCodeFolder, sourceFiles } from '../ecosystem/layout.js';
import { toVersionList } from '../emacs-version.js';
import { readVersioned, type VersionedFile } from './set-version.js';

/** The repository that a package is developed in. Paths start at its top. */
export interface PackageRepository {
  files: string[];
  /** What the repository is called, by its remote and by its folder. */
  names: string[];
  read(path: string): Buffer | undefined;
}

export function libraryOf(path: string): string {
  return posix.basename(path).replace(/(-pkg)?\.el$/, '');
}

function versioned({ read }: PackageRepository, path: string | undefined): VersionedFile[] {
  const bytes = path === undefined ? undefined : read(path);
  const file = path !== undefined && bytes ? readVersioned(path, bytes) : undefined;
  return file ? [file] : [];
}

/**
 * The files that may be the main one: the file named after the repository, or else those that are no part of another
 * library.
 */
function mainCandidates(repository: PackageRepository): string[] {
  const { files, names } = repository;
  const own = files.filter(isInCodeFolder);
  const named = names.flatMap(nameVariants).flatMap((name) => findFile(own, `${name}.el`) ?? []);
  if (named.length > 0) return named.slice(0, 1);
  const libraries = sourceFiles(files, { libraries: [] });
  const stating = libraries.filter((path) => versionedFiles(repository, path, { siblings: false }).length > 0);
  const pool = stating.length > 0 ? stating : libraries;
  return pool.filter((path) => !pool.some((other) => libraryOf(path).startsWith(`${libraryOf(other)}-`)));
}

export function findMainFile(repository: PackageRepository): string {
  const candidates = mainCandidates(repository);
  const [main] = candidates;
  if (main !== undefined && candidates.length === 1) return main;
  const why =
    main === undefined ? 'git tracks no Emacs library in the usual folders' : `it may be ${listSome(candidates)}`;
  throw new EspalierError('no-main-file', `cannot tell which is the package's main file: ${why}`, [
    'Name it with --file FILE.',
  ]);
}

/** The main file, its descriptor, and the libraries that share their version, in that order. */
export function versionedFiles(repository: PackageRepository, main: string, { siblings = true } = {}): VersionedFile[] {
  const name = libraryOf(main);
  const folder = posix.dirname(main);
  const near = repository.files.filter(
    (path) =>
      path !== main &&
      (isInCodeFolder(posix.relative(`/${folder}`, `/${path}`)) || (isInCodeFolder(main) && isInCodeFolder(path))),
  );
  const descriptor = findFile(near, `${name}-pkg.el`);
  const own = [...versioned(repository, main), ...versioned(repository, descriptor)];
  if (!siblings) return own;
  const related = near.filter(
    (path) =>
      path !== descriptor &&
      path.endsWith('.el') &&
      (posix.dirname(path) === folder || libraryOf(path).startsWith(`${name}-`)),
  );
  const sharing = related.flatMap((path) => versioned(repository, path));
  return [...own, ...sharing.filter(({ version }) => version === own[0]?.version)];
}

/** The package's version and the Emacs that it needs, if only one file can be its main file and that states them. */
export function statedByMain(repository: PackageRepository): { version?: string; emacs?: string } {
  const [main, rival] = mainCandidates(repository);
  const [file] = main && !rival ? versionedFiles(repository, main, { siblings: false }) : [];
  if (!file) return {};
  const read = file.path.endsWith('-pkg.el') ? readDescriptor : readHeaders;
  const { emacs = '' } = read(decodeSource(file.bytes), file.path).requires;
  return { version: file.version, emacs: toVersionList(emacs) && emacs };
}

/** Descriptors, autoloads and settings such as `.dir-locals.el` have no library headers. */
export function isLibraryName(name: string): boolean {
  return !/^\.|-(pkg|autoloads)\.el$/.test(name);
}
