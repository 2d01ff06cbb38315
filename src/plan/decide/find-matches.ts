import { posix } from 'node:path';
import type { Sample } from '../../content/likeness.js';
import { likeness, likenessTo } from '../../content/likeness.js';
import { EMPTY_BLOB } from '../../git/plumbing/trees.js';
import { groupBy } from '../../support/collections.js';
import { isLegalPath } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { joinPath } from '../../support/paths.js';
import type { SoughtFile, SoughtPackage } from './sought.js';

/*
 * Compares a package's files with the host's by content, to find those that are at home and those that may have moved.
 */

/** The host's files to search, by path. One with no sample is known not to be this package's. */
export type HostFiles = Map<RawPath, { sample?: Sample; isUncommitted?: boolean }>;

/** A file of the host's that may be one of the package's. */
export interface FileMatch {
  file: SoughtFile;
  path: RawPath;
  /** Where the package would lie. */
  folder: RawPath;
  likeness: number;
}

/** The files that can show where a package is. Empty files, dot files and licences are alike in many projects. */
export function distinctiveFiles(files: SoughtFile[]): Set<SoughtFile> {
  const filled = files.filter(({ pristine, last }) => (pristine ?? last?.sample)?.id !== EMPTY_BLOB);
  const distinctive = filled.filter(({ name }) => !/(^|\/)\./.test(name) && !isLegalPath(name));
  return new Set(distinctive.length > 0 ? distinctive : filled);
}

/**
 * How like its pristine version the file at a path is. With no pristine version to compare, any file at its home counts
 * as alike.
 */
export function likenessAt({ pristine, home }: SoughtFile, path: RawPath, listing: HostFiles): number {
  return pristine ? likeness(pristine, listing.get(path)?.sample) : Number(path === home && listing.has(path));
}

/**
 * The files whose content is still at home. A package with a folder of its own has none, if the folder that the
 * manifest names matches it better.
 */
export function filesAtHome({ locked, files }: SoughtPackage, listing: HostFiles): Set<SoughtFile> {
  const alike = files.filter((file) => !file.isReplaced && likenessAt(file, file.home, listing) > 0);
  // A merge of two branches can leave files out of `owned`. Only a distinctive file at home is evidence of that.
  const distinctive = distinctiveFiles(files);
  const isOwnedOutdated = alike.some((file) => !file.isOwned && distinctive.has(file));
  const atHome = alike.filter((file) => file.isOwned || isOwnedOutdated);
  const total = (place: 'home' | 'declared') =>
    files.reduce((sum, file) => sum + likenessAt(file, file[place], listing), 0);
  const isAlsoAtDeclared = !locked.isShared && atHome.every((file) => likenessAt(file, file.declared, listing) > 0);
  return new Set(isAlsoAtDeclared && total('declared') > total('home') ? [] : atHome);
}

function folderFor({ declared }: SoughtPackage, file: SoughtFile, path: RawPath): RawPath {
  if (path === file.declared) return declared.folder;
  if (path === file.name) return '.';
  return path.endsWith(`/${file.name}`) ? path.slice(0, -file.name.length - 1) : posix.dirname(path);
}

/**
 * The host's files that resemble a package's file which is not at home. Copies, and files that were there before, are
 * left out.
 */
export function findMatches(sought: SoughtPackage, listing: HostFiles, atHome: Set<SoughtFile>): FileMatch[] {
  // A file that has left the package is looked for only where the manifest now names it. What lay at its home
  // since is the user's.
  const away = sought.files.filter((file) => (file.isOwned || file.declared !== file.home) && !atHome.has(file));
  const versionsOf = (file: SoughtFile) =>
    [file.pristine, file.isOwned ? file.last?.sample : undefined].filter((sample) => sample !== undefined);
  const alike = likenessTo(
    away.flatMap((file) => versionsOf(file).map((sample): [SoughtFile, Sample] => [file, sample])),
  );
  const homes = new Set(sought.files.map(({ home }) => home));
  const matches: FileMatch[] = [];
  for (const [path, { sample }] of listing) {
    if (!sample || homes.has(path)) continue;
    for (const [file, likeness] of alike(sample))
      if (file.isOwned || path === file.declared)
        matches.push({ file, path, folder: folderFor(sought, file, path), likeness });
  }
  const distinctive = distinctiveFiles(sought.files);
  return [...groupBy(matches, ({ folder }) => folder)].flatMap(([folder, found]) => {
    // A folder that repeats what is still at home is a second copy, and no move.
    const isRepeated = (file: SoughtFile) =>
      joinPath(folder, file.name) !== file.home && likenessAt(file, joinPath(folder, file.name), listing) > 0;
    if ([...atHome].some((file) => distinctive.has(file) && isRepeated(file))) return [];
    // A file that was there before the package's file went is not the package's, unless most of the package was copied
    // there and then deleted.
    const isOlder = ({ file, path }: FileMatch) => file.last !== undefined && !file.last.arrivals.has(path);
    const copied = new Set(found.filter(isOlder).map(({ file }) => file));
    const deleted = [...copied].filter((file) => file.last?.sample && distinctive.has(file) && !listing.has(file.home));
    return deleted.length * 2 > distinctive.size ? found : found.filter((match) => !isOlder(match));
  });
}
