import type { RawPath } from '../../support/paths.js';
import { toRaw } from '../../support/paths.js';
import type { ObjectReader } from './object-reader.js';
import type { ScratchRepo } from './scratch-repo.js';
import type { Entry, FileEntry } from './trees.js';
import { listFiles } from './trees.js';

/** A folder, from the top of the repository, and its git tree. */
export interface Placed {
  path: string;
  tree: string;
}

export async function filesOf(
  scratchRepo: ScratchRepo,
  places: (Placed | undefined)[],
): Promise<Map<RawPath, FileEntry>> {
  const lists = await Promise.all(
    places.map((place) => (place ? listFiles(scratchRepo, place.tree, toRaw(place.path)) : [])),
  );
  return new Map(lists.flat().map((file) => [file.path, file]));
}

export function sameFile(a: Entry | undefined, b: Entry | undefined): boolean {
  return a?.id === b?.id && a?.mode === b?.mode;
}

export function samePlace(a: Placed | undefined, b: Placed | undefined): boolean {
  return a?.path === b?.path && a?.tree === b?.tree;
}

export async function placedAt(reader: ObjectReader, commit: string | null, path: string): Promise<Placed | undefined> {
  const object = commit ? await reader.info(`${commit}:${path}`) : undefined;
  return object?.type === 'tree' ? { path, tree: object.id } : undefined;
}
