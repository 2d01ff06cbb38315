import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree, type FileEntry, listFiles, type TreeEdit } from '../git/plumbing/trees.js';
import type { LockEntry } from '../state/lock/lock.js';
import { groupBy } from '../support/collections.js';
import { EspalierError } from '../support/errors.js';
import { ancestors, fromRaw, isWithin, joinPath, overlaps, pathFrom, type RawPath, toRaw } from '../support/paths.js';
import { FileRules, withVersion } from './file-rules.js';

/** Where a package's files lie upstream, and the reverse. Vendored paths start at the package's folder. */
export interface PathMap {
  /** "" stands for the folder itself. */
  toUpstream(vendored: RawPath): RawPath;
  /** `undefined` for a path that has no place in the package. */
  toVendored(upstream: RawPath): RawPath | undefined;
}

type FileMapping = Pick<LockEntry, 'subdir' | 'rootFiles' | 'licenseFiles' | 'files' | 'filesVersion' | 'origins'>;

/**
 * The path map of an entry. Upstream has its files under `subdir`, where `files` says. Licence files that were vendored
 * with them are listed apart.
 */
export function pathMapOf(mapping: FileMapping): PathMap {
  const { subdir = '', rootFiles = [], files, filesVersion } = mapping;
  const origins = { ...mapping.origins, ...mapping.licenseFiles };
  const folder = toRaw(subdir);
  const rules = files && new FileRules(files, filesVersion);
  const known = new Map([
    ...rootFiles.map((path) => [path, path] as const),
    ...Object.entries(origins).map(([vendored, upstream]) => [toRaw(vendored), toRaw(upstream)] as const),
  ]);
  const reverse = new Map([...known].map(([vendored, upstream]) => [upstream, vendored]));
  const mapped = (path: RawPath) => {
    const place = rules?.placeOf(fromRaw(path));
    return place && toRaw(place);
  };
  return {
    toUpstream(path) {
      if (path === '') return folder;
      const source = rules?.guessSource(fromRaw(path));
      return known.get(path) ?? joinPath(folder, source ? toRaw(source) : path);
    },
    toVendored(path) {
      if (reverse.has(path)) return reverse.get(path);
      if (folder !== '' && !isWithin(path, folder)) return undefined;
      return rules ? mapped(pathFrom(folder, path)) : pathFrom(folder, path);
    },
  };
}

export interface BaseAndOurs {
  base: string;
  ours: string;
}

/** An edited file that goes where the user has added another is a conflict between two pieces of their work. */
function refuseLostEdits(edited: RawPath[], added: RawPath[], placeOf: (path: RawPath) => RawPath): void {
  for (const path of edited) {
    const place = placeOf(path);
    if (place === path) continue;
    const blocker = added.find((own) => overlaps(place, placeOf(own)));
    if (blocker === undefined) continue;
    const message = `your edited ${fromRaw(path)} would move to ${fromRaw(place)}, and so meet your own ${fromRaw(blocker)}`;
    throw new EspalierError('files-collide', message, ['Rename your own file first, or choose another place.']);
  }
}

/**
 * Moves each file of a merge's base and edited side to where the package's new mapping puts it. A file with no place
 * there stays.
 */
export async function reshape(
  scratchRepo: ScratchRepo,
  sides: BaseAndOurs,
  from: FileMapping,
  to: FileMapping,
): Promise<BaseAndOurs & { ownMoves: RawPath[][] }> {
  const keyOf = ({ subdir, files, filesVersion }: FileMapping) => JSON.stringify([subdir, files, filesVersion]);
  if (keyOf(from) === keyOf(to)) return { ...sides, ownMoves: [] };
  const before = pathMapOf(from);
  const after = pathMapOf(to);
  // Where upstream's own names hold the version, an old file goes where its successor does.
  const oldSources = Object.entries(to.files ?? {}).map(([source, place]) => [
    withVersion(source, from.filesVersion),
    place,
  ]);
  const afterOld = to.filesVersion ? pathMapOf({ ...to, files: Object.fromEntries(oldSources) }) : after;
  const successorOf = (upstream: RawPath) =>
    from.filesVersion && to.filesVersion && after.toVendored(upstream) === undefined
      ? after.toVendored(upstream.replaceAll(from.filesVersion, to.filesVersion))
      : undefined;
  const newPlaceOf = (upstream: RawPath) =>
    successorOf(upstream) ?? afterOld.toVendored(upstream) ?? after.toVendored(upstream);
  const [base, ours] = await Promise.all([listFiles(scratchRepo, sides.base), listFiles(scratchRepo, sides.ours)]);
  const places = new Map([...base, ...ours].map(({ path }) => [path, newPlaceOf(before.toUpstream(path)) || path]));
  const placeOf = (path: RawPath) => places.get(path) ?? path;
  const pristine = new Map(base.map(({ path, id }) => [path, id]));
  const added = ours.filter(({ path }) => !pristine.has(path)).map(({ path }) => path);
  const edited = ours.filter(({ path, id }) => pristine.has(path) && pristine.get(path) !== id).map(({ path }) => path);
  refuseLostEdits(edited, added, placeOf);
  // A file that would land on another stays where it is, until none does.
  for (let isClear = false; !isClear; ) {
    const folders = new Set([...places.values()].flatMap(ancestors));
    const byPlace = groupBy(places, ([, place]) => place);
    const isBlocked = (place: RawPath) =>
      (byPlace.get(place)?.length ?? 0) > 1 ||
      folders.has(place) ||
      ancestors(place).some((above) => byPlace.has(above));
    const blocked = [...places].filter(([path, place]) => path !== place && isBlocked(place));
    for (const [path] of blocked) places.set(path, path);
    isClear = blocked.length === 0;
  }
  const moved = (files: FileEntry[]) =>
    editTree(
      scratchRepo,
      EMPTY_TREE,
      files.map((file): TreeEdit => [placeOf(file.path), file]),
    );
  const ownMoves = added.filter((path) => placeOf(path) !== path).map((path) => [path, placeOf(path)]);
  return { base: await moved(base), ours: await moved(ours), ownMoves };
}

/** Of two files with one place upstream, a diff or a push would hold only one. */
export function checkUpstreamPlaces(files: FileEntry[], map: PathMap): void {
  const paths = files.map(({ path }) => path);
  for (const [place, rivals] of groupBy(paths, map.toUpstream)) {
    if (rivals.length < 2) continue;
    const message = `${rivals.map(fromRaw).join(' and ')} would both be upstream's ${fromRaw(place)}`;
    throw new EspalierError('files-collide', message, ['Rename one of them.']);
  }
}

/** A package's tree with its files where upstream keeps them. */
export async function inUpstreamLayout(scratchRepo: ScratchRepo, tree: string, map: PathMap): Promise<string> {
  const files = await listFiles(scratchRepo, tree);
  if (files.every(({ path }) => map.toUpstream(path) === path)) return tree;
  checkUpstreamPlaces(files, map);
  return editTree(
    scratchRepo,
    EMPTY_TREE,
    files.map((file): TreeEdit => [map.toUpstream(file.path), file]),
  );
}

/** Gives a vendored file's path as `files`, `exclude` and `replace` name it: upstream's, from `subdir` on. */
export function sourcePathsOf(mapping: FileMapping): (vendored: RawPath) => string {
  const map = pathMapOf(mapping);
  const folder = toRaw(mapping.subdir ?? '');
  return (vendored) => {
    const upstream = map.toUpstream(vendored);
    return fromRaw(isWithin(upstream, folder) ? pathFrom(folder, upstream) : upstream);
  };
}
