import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree, listFiles, type TreeEdit } from '../git/plumbing/trees.js';
import type { LockEntry } from '../state/lock/lock.js';
import { isWithin, joinPath, type RawPath, toRaw } from '../support/paths.js';

/** Where a package's files lie upstream, and the reverse. Vendored paths start at the package's folder. */
export interface PathMap {
  /** "" stands for the folder itself. */
  toUpstream(vendored: RawPath): RawPath;
  /** `undefined` for a path that has no place in the package. */
  toVendored(upstream: RawPath): RawPath | undefined;
}

/** Files lie under `subdir` upstream, but for the licences that are carried from its top. */
export function pathMapOf({ subdir = '', rootFiles = [] }: Pick<LockEntry, 'subdir' | 'rootFiles'>): PathMap {
  const folder = toRaw(subdir);
  return {
    toUpstream: (path) => (path === '' ? folder : rootFiles.includes(path) ? path : joinPath(folder, path)),
    toVendored(path) {
      if (folder === '' || rootFiles.includes(path)) return path;
      return isWithin(path, folder) ? path.slice(folder.length + 1) : undefined;
    },
  };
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
