import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree, listFiles, type TreeEdit } from '../git/plumbing/trees.js';
import type { LockEntry } from '../state/lock/lock.js';
import { groupBy } from '../support/collections.js';
import { ancestors, fromRaw, isWithin, joinPath, pathFrom, type RawPath, toRaw } from '../support/paths.js';
import { guessSource, ruleFor, rulesOf } from './file-rules.js';

/** Where a package's files lie upstream, and the reverse. Vendored paths start at the package's folder. */
export interface PathMap {
  /** "" stands for the folder itself. */
  toUpstream(vendored: RawPath): RawPath;
  /** `undefined` for a path that has no place in the package. */
  toVendored(upstream: RawPath): RawPath | undefined;
}

type Shape = Pick<LockEntry, 'subdir' | 'rootFiles' | 'files' | 'origins'>;

/** Files lie under `subdir` upstream, where `files` says, but for the licences that are carried from its top. */
export function pathMapOf({ subdir = '', rootFiles = [], files, origins = {} }: Shape): PathMap {
  const folder = toRaw(subdir);
  const rules = files && rulesOf(files);
  const known = new Map([
    ...rootFiles.map((path) => [path, path] as const),
    ...Object.entries(origins).map(([vendored, upstream]) => [toRaw(vendored), toRaw(upstream)] as const),
  ]);
  const reverse = new Map([...known].map(([vendored, upstream]) => [upstream, vendored]));
  const mapped = (path: RawPath) => {
    const place = rules && ruleFor(rules, fromRaw(path))?.place(fromRaw(path));
    return place && toRaw(place);
  };
  return {
    toUpstream(path) {
      if (path === '') return folder;
      const source = rules && guessSource(rules, fromRaw(path));
      return known.get(path) ?? joinPath(folder, source ? toRaw(source) : path);
    },
    toVendored(path) {
      if (reverse.has(path)) return reverse.get(path);
      if (folder !== '' && !isWithin(path, folder)) return undefined;
      return rules ? mapped(pathFrom(folder, path)) : pathFrom(folder, path);
    },
  };
}

/** A merge's base and edited side, with each file where the package's new shape puts it. A file with no place there stays. */
export async function reshape(scratchRepo: ScratchRepo, trees: string[], from: Shape, to: Shape): Promise<string[]> {
  const shapeOf = ({ subdir, files }: Shape) => JSON.stringify([subdir, files]);
  if (shapeOf(from) === shapeOf(to)) return trees;
  const [before, after] = [pathMapOf(from), pathMapOf(to)];
  const lists = await Promise.all(trees.map((tree) => listFiles(scratchRepo, tree)));
  const places = new Map(lists.flat().map(({ path }) => [path, after.toVendored(before.toUpstream(path)) || path]));
  // A file that would land on another stays where it is, until none does.
  for (let isClear = false; !isClear; ) {
    const folders = new Set([...places.values()].flatMap(ancestors));
    const crowds = groupBy(places, ([, place]) => place);
    const isCrowded = (place: RawPath) =>
      (crowds.get(place)?.length ?? 0) > 1 || folders.has(place) || ancestors(place).some((above) => crowds.has(above));
    const blocked = [...places].filter(([path, place]) => path !== place && isCrowded(place));
    for (const [path] of blocked) places.set(path, path);
    isClear = blocked.length === 0;
  }
  return Promise.all(
    lists.map((files) =>
      editTree(
        scratchRepo,
        EMPTY_TREE,
        files.map((file): TreeEdit => [places.get(file.path) ?? file.path, file]),
      ),
    ),
  );
}

/** A package's tree with its files where upstream keeps them. */
export async function inUpstreamLayout(scratchRepo: ScratchRepo, tree: string, map: PathMap): Promise<string> {
  const files = await listFiles(scratchRepo, tree);
  if (files.every(({ path }) => map.toUpstream(path) === path)) return tree;
  return editTree(
    scratchRepo,
    EMPTY_TREE,
    files.map((file): TreeEdit => [map.toUpstream(file.path), file]),
  );
}
