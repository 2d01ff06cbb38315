import { posix } from 'node:path';
import type { Sample } from '../../content/likeness.js';
import { likeness, likenessTo } from '../../content/likeness.js';
import { EMPTY_BLOB } from '../../git/plumbing/trees.js';
import { groupBy } from '../../support/collections.js';
import { isLegalPath } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { joinPath } from '../../support/paths.js';
import type { Sought, SoughtFile } from './sought.js';

/** The files to look among, by path. One with no sample is known to be someone else's. */
export type Listing = Map<RawPath, { sample?: Sample; isUncommitted?: boolean }>;

/** A file of the host's that may be one of the package's. */
export interface Match {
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

/** How like its pristine self the file at a path is. With nothing to compare, its home counts. */
export function likenessAt({ pristine, home }: SoughtFile, path: RawPath, listing: Listing): number {
  return pristine ? likeness(pristine, listing.get(path)?.sample) : Number(path === home && listing.has(path));
}

/** The files whose content is still at home. A folder has none if the manifest's folder is a better likeness. */
export function filesAtHome({ locked, files }: Sought, listing: Listing): Set<SoughtFile> {
  const alike = files.filter((file) => !file.isReplaced && likenessAt(file, file.home, listing) > 0);
  // A merge of two branches can leave files out of `owned`. Only a distinctive one shows that it has.
  const distinctive = distinctiveFiles(files);
  const isOwnedOutdated = alike.some((file) => !file.isOwned && distinctive.has(file));
  const atHome = alike.filter((file) => file.isOwned || isOwnedOutdated);
  const total = (place: 'home' | 'declared') =>
    files.reduce((sum, file) => sum + likenessAt(file, file[place], listing), 0);
  const hasTwin = !locked.isShared && atHome.every((file) => likenessAt(file, file.declared, listing) > 0);
  return new Set(hasTwin && total('declared') > total('home') ? [] : atHome);
}

function folderFor({ declared }: Sought, file: SoughtFile, path: RawPath): RawPath {
  if (path === file.declared) return declared.folder;
  if (path === file.name) return '.';
  return path.endsWith(`/${file.name}`) ? path.slice(0, -file.name.length - 1) : posix.dirname(path);
}

/** The files that are like one which is not at home, less those that the evidence shows to be lookalikes. */
export function findMatches(sought: Sought, listing: Listing, atHome: Set<SoughtFile>): Match[] {
  // A file that has left the package is looked for only where the manifest now names it. What lay at its home
  // since is the user's.
  const lacking = sought.files.filter((file) => (file.isOwned || file.declared !== file.home) && !atHome.has(file));
  const versionsOf = (file: SoughtFile) =>
    [file.pristine, file.isOwned ? file.last?.sample : undefined].filter((sample) => sample !== undefined);
  const alike = likenessTo(
    lacking.flatMap((file) => versionsOf(file).map((sample): [SoughtFile, Sample] => [file, sample])),
  );
  const homes = new Set(sought.files.map(({ home }) => home));
  const matches: Match[] = [];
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
    // What lay beside the package is not the package, unless most of it was copied there and then deleted.
    const isOlder = ({ file, path }: Match) => file.last !== undefined && !file.last.arrivals.has(path);
    const copied = new Set(found.filter(isOlder).map(({ file }) => file));
    const deleted = [...copied].filter((file) => file.last?.sample && distinctive.has(file) && !listing.has(file.home));
    return deleted.length * 2 > distinctive.size ? found : found.filter((match) => !isOlder(match));
  });
}
