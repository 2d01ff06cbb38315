import { posix } from 'node:path';
import { matcher } from '../../content/filter-tree.js';
import type { Sample } from '../../content/likeness.js';
import { pathMapOf } from '../../content/path-map.js';
import { fromRoot } from '../../state/check-values.js';
import { sameFilter, samePlaces } from '../../state/filter.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { groupBy } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, joinPath, pathFrom, toRaw } from '../../support/paths.js';
import { numberOf } from '../../versions/parse-tag.js';

/* Describes the package that `locate` looks for: where the lock and the manifest put each of its files. */

/** One of a package's files. All paths except `name` are from the top of the repository. */
export interface SoughtFile {
  /** Its path inside the package, as the lock has it. */
  name: RawPath;
  /** Where the lock puts it. `isOwned` says whether the lock counts a file there as the package's. */
  home: RawPath;
  isOwned: boolean;
  /** Where the manifest puts it, and whether the manifest still takes it. */
  declared: RawPath;
  isWanted: boolean;
  /** Unknown for a file that the user added, and where the pristine version is not at hand. */
  pristine?: Sample;
  /**
   * Set if the file was deleted or wholly rewritten. `sample` is what it held last, and `arrivals` are the host's files
   * that have appeared since then. A file that was locked and never written has no sample, and its arrivals count from
   * when it was locked.
   */
  last?: { sample?: Sample; arrivals: ReadonlySet<RawPath> };
  /** It was deleted, and another file was made at its home later. */
  isReplaced?: boolean;
}

/** A package to look for. */
export interface SoughtPackage {
  locked: { folder: RawPath; isShared: boolean };
  declared: { folder: RawPath; isShared: boolean };
  files: SoughtFile[];
}

export interface PackageDescription extends Omit<SoughtPackage, 'files'> {
  /** The manifest gives the package another place or filter than the lock. */
  isChanged: boolean;
  fileNamed(name: RawPath): SoughtFile;
}

/** Where the lock and the manifest put a package. `top` is the manifest's folder. */
export function describePackage(top: string, entry: LockEntry, spec: PackageSpec | undefined): PackageDescription {
  const { path = entry.path, filter = entry } = spec ?? {};
  const locked = { folder: toRaw(fromRoot(top, entry.path)), isShared: entry.shared === true };
  const declared = { folder: toRaw(fromRoot(top, path)), isShared: filter.shared === true };
  const isRemapped = !samePlaces(filter, entry);
  const before = pathMapOf(entry);
  const after = pathMapOf({ ...filter, filesVersion: entry.version && numberOf(entry.version, entry.tagPattern) });
  const isExcluded = matcher(filter.exclude);
  const owned = entry.owned && new Set(entry.owned.map(toRaw));
  const fileNamed = (name: RawPath): SoughtFile => {
    const upstream = before.toUpstream(name);
    const place = isRemapped ? after.toVendored(upstream) : name;
    const isTaken = () => !isExcluded(fromRaw(pathFrom(toRaw(filter.subdir ?? ''), upstream) || name));
    return {
      name,
      home: joinPath(locked.folder, name),
      isOwned: owned?.has(name) ?? true,
      declared: joinPath(declared.folder, place || name),
      isWanted: !isRemapped || (Boolean(place) && isTaken()),
    };
  };
  return { locked, declared, isChanged: path !== entry.path || !sameFilter(filter, entry), fileNamed };
}

/** How many files a search reads on each side. Git limits its search for renames too. */
export const MOST_READ = 2000;
/** A file this many times the size of another is not like it, whatever its line ends. */
const MOST_GROWTH = 4;

/**
 * The files that are worth reading, and up to what size. The manifest's places come first, then files of the same name,
 * then those in the same folders.
 */
export function worthReading(paths: RawPath[], files: SoughtFile[]): { paths: RawPath[]; mostBytes: number } {
  const stemOf = (path: RawPath) => posix.parse(path).name;
  const declared = new Set(files.map((file) => file.declared));
  const stems = new Set(files.map(({ name }) => stemOf(name)));
  const folders = new Set(files.map(({ home }) => posix.dirname(home)));
  const ranks = groupBy(paths, (path) =>
    [declared.has(path), stems.has(stemOf(path)), folders.has(posix.dirname(path)), true].indexOf(true),
  );
  const sizes = files.flatMap(({ pristine, last }) => [pristine, last?.sample].map((each) => each?.fingerprint?.size));
  return {
    paths: [0, 1, 2, 3].flatMap((rank) => ranks.get(rank) ?? []).slice(0, MOST_READ),
    mostBytes: MOST_GROWTH * sizes.reduce((most: number, size) => Math.max(most, size ?? 0), 0),
  };
}
