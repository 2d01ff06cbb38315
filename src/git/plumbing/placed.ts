import type { Area } from '../../support/footprint.js';
import type { RawPath } from '../../support/paths.js';
import { commonFolder, fromRaw, joinPath, pathFrom, toRaw } from '../../support/paths.js';
import type { ScratchRepo } from './scratch-repo.js';
import type { Entry, FileEntry, TreeEdit } from './trees.js';
import { EMPTY_TREE, editTree, entryAt, listFiles, MODE, treeEntry } from './trees.js';

/** A folder, from the top of the repository, and its git tree. */
export interface Placed {
  path: string;
  tree: string;
  /** In a folder that is shared, `tree` holds only these files, and nothing else there is the package's. */
  files?: FileEntry[];
}

export async function filesOf(
  scratchRepo: ScratchRepo,
  places: (Placed | undefined)[],
): Promise<Map<RawPath, FileEntry>> {
  const lists = await Promise.all(
    places.map(async (place) => {
      if (!place) return [];
      return place.files ? ownFiles(place) : listFiles(scratchRepo, place.tree, toRaw(place.path));
    }),
  );
  return new Map(lists.flat().map((file) => [file.path, file]));
}

export function sameFile(a: Entry | undefined, b: Entry | undefined): boolean {
  return a?.id === b?.id && a?.mode === b?.mode;
}

export function samePlace(a: Placed | undefined, b: Placed | undefined): boolean {
  return a?.path === b?.path && a?.tree === b?.tree;
}

/** A shared package's files, with paths from the top of the repository. */
export function ownFiles({ path, files = [] }: Placed): FileEntry[] {
  return files.map((file) => ({ ...file, path: joinPath(toRaw(path), file.path) }));
}

export async function sharedPlace(scratchRepo: ScratchRepo, { path, tree }: Placed): Promise<Placed> {
  return { path, tree, files: await listFiles(scratchRepo, tree) };
}

/** The tree with only the named files and folders. `undefined` if it has none of them. */
export async function partOfTree(scratchRepo: ScratchRepo, tree: string, names: RawPath[], { folders = false } = {}) {
  const edits = await Promise.all(
    names.map(async (name): Promise<TreeEdit[]> => {
      const entry = await entryAt(scratchRepo, tree, name);
      return entry && (folders || entry.mode !== MODE.tree) ? [[name, entry]] : [];
    }),
  );
  return edits.flat().length > 0 ? editTree(scratchRepo, EMPTY_TREE, edits.flat()) : undefined;
}

/** A package's files in a commit or a tree of the host: its folder, or with `owned` those files in it. */
export async function placedIn(
  scratchRepo: ScratchRepo,
  revision: string | null | undefined,
  path: string,
  owned?: string[],
): Promise<Placed | undefined> {
  const folder = revision ? await scratchRepo.info(`${revision}:${path === '.' ? '' : path}`) : undefined;
  if (folder?.type !== 'tree') return undefined;
  if (!owned) return { path, tree: folder.id };
  const tree = await partOfTree(scratchRepo, folder.id, owned.map(toRaw));
  return tree ? sharedPlace(scratchRepo, { path, tree }) : undefined;
}

/** The tree edits that put a package in its place. */
export function placingEdits(place: Placed | undefined): TreeEdit[] {
  if (!place) return [];
  return place.files ? ownFiles(place).map((file) => [file.path, file]) : [[toRaw(place.path), treeEntry(place.tree)]];
}

export function areaOf(place: Placed): Area {
  return place.files ? { files: ownFiles(place).map(({ path }) => path) } : { folder: toRaw(place.path) };
}

/** Looks up the file at each of `paths` in a tree. The result has the same keys, less those where there is no file. */
export async function filesAt<Key>(
  scratchRepo: ScratchRepo,
  root: string,
  paths: Map<Key, RawPath>,
): Promise<Map<Key, FileEntry>> {
  const files = new Map<Key, FileEntry>();
  for (const [key, path] of paths) {
    const entry = await entryAt(scratchRepo, root, path);
    if (entry && entry.mode !== MODE.tree) files.set(key, { ...entry, path });
  }
  return files;
}

/** Files of the host as a shared package: in `folder`, or in the nearest folder above it that holds them all. */
export async function placeFiles(
  scratchRepo: ScratchRepo,
  files: FileEntry[],
  folder: RawPath,
): Promise<Placed | undefined> {
  if (files.length === 0) return undefined;
  const top = commonFolder(
    folder,
    files.map(({ path }) => path),
  );
  const tree = await editTree(
    scratchRepo,
    EMPTY_TREE,
    files.map((file) => [pathFrom(top, file.path), file]),
  );
  return sharedPlace(scratchRepo, { path: fromRaw(top), tree });
}
