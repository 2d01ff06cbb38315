import { copyFileSync, cpSync, lstatSync, mkdirSync, readdirSync, rmdirSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { groupBy, remember } from '../../support/collections.js';
import { codeOf } from '../../support/errors.js';
import { foldPath } from '../../support/file-names.js';
import { lstatIfPresent, removeTree } from '../../support/files.js';
import { ancestors, joinPath, onDisk, type RawPath } from '../../support/paths.js';
import { renamePatiently } from '../../support/system/platform.js';

/**
 * A look at the work tree that never passes through a link. Folders are remembered, so it must be short-lived.
 * The disk may ignore case or normalise names, so a listing need not spell a file as git does: see `speller`.
 */
export class WorkTree {
  private readonly folders = new Map<RawPath, Stats | undefined>();
  private readonly newFolders = new Map<RawPath, boolean>();
  private readonly listings = new Map<RawPath, Map<string, RawPath[]>>();

  constructor(private readonly root: string) {}

  /** The first thing on the way to `path` that exists and is not a folder, the path itself aside. */
  obstacle(path: RawPath): RawPath | undefined {
    for (const folder of ancestors(path)) {
      const stats = remember(this.folders, folder, () => lstatIfPresent(onDisk(this.root, folder)));
      if (!stats) return undefined;
      if (!stats.isDirectory()) return folder;
    }
    return undefined;
  }

  /** A quick test for the common case: the path's own folder does not exist, with nothing in the way. */
  isInNewFolder(path: RawPath): boolean {
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    return remember(
      this.newFolders,
      folder,
      () => folder !== '' && this.obstacle(path) === undefined && !this.stat(folder.slice(0, -1)),
    );
  }

  stat(path: RawPath): Stats | undefined {
    if (this.obstacle(path) !== undefined || ancestors(path).some((folder) => !this.folders.get(folder)))
      return undefined;
    return lstatIfPresent(onDisk(this.root, path));
  }

  /** Every file and link at or under `path`. */
  list(path: RawPath): RawPath[] {
    const stats = this.stat(path);
    if (!stats?.isDirectory()) return stats ? [path] : [];
    return readdirSync(onDisk(this.root, path), 'latin1')
      .filter((name) => path !== '.' || name !== '.git')
      .flatMap((name) => this.list(joinPath(path, name)));
  }

  /** The entry of a folder that the disk finds under `name`, which exists. */
  private listedName(folder: RawPath, name: RawPath): RawPath {
    const listing = remember(this.listings, folder, () =>
      groupBy(readdirSync(onDisk(this.root, folder), 'latin1'), foldPath),
    );
    const alike = listing.get(foldPath(name)) ?? [];
    return alike.includes(name) ? name : (alike[0] ?? name);
  }

  /** Whether two paths exist, and are two spellings of one file or folder. */
  areOne(one: RawPath, other: RawPath): boolean {
    if (foldPath(one) !== foldPath(other) || !this.stat(one) || !this.stat(other)) return false;
    const inodeOf = (path: RawPath) => lstatSync(onDisk(this.root, path), { bigint: true }).ino;
    if (inodeOf(one) === inodeOf(other)) return true;
    // Some network disks give each spelling an inode of its own.
    const listed = (path: RawPath) =>
      path.split('/').reduce((folder, name) => joinPath(folder, this.listedName(folder, name)), '');
    return listed(one) === listed(other);
  }

  /** Gives a path on disk the spelling that it, or a folder above it, has among `known`. */
  speller(known: Iterable<RawPath>): (path: RawPath) => RawPath {
    const paths = new Set(known);
    let byFold: Map<string, RawPath[]> | undefined;
    return (path) => {
      for (const start of [path, ...ancestors(path).reverse()]) {
        if (paths.has(start)) return path;
        byFold ??= groupBy(paths, foldPath);
        const spelling = byFold.get(foldPath(start))?.find((each) => this.areOne(each, start));
        if (spelling !== undefined) return spelling + path.slice(start.length);
      }
      return path;
    };
  }

  /** Removes the folders above these paths that are empty, as git does. */
  prune(paths: Iterable<RawPath>): void {
    const folders = new Set([...paths].flatMap(ancestors));
    for (const folder of [...folders].sort((a, b) => b.length - a.length)) {
      try {
        if (this.obstacle(folder) === undefined) rmdirSync(onDisk(this.root, folder));
      } catch {
        // Not empty, or already gone.
      }
    }
  }
}

/** The name of a file to write, with its folder made. */
export function placeFor(root: string, path: RawPath): Buffer {
  mkdirSync(onDisk(root, posix.dirname(path)), { recursive: true });
  return onDisk(root, path);
}

export function copyFile(from: string, to: string, path: RawPath): void {
  copyFileSync(onDisk(from, path), placeFor(to, path));
}

/** Moves a file from one root to another, which may be on another disk. */
export function moveFile(from: string, to: string, path: RawPath, newPath = path): void {
  const source = onDisk(from, path);
  const target = placeFor(to, newPath);
  try {
    renamePatiently(source, target);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    cpSync(source.toString(), target.toString(), { recursive: true, verbatimSymlinks: true });
    removeTree(source);
  }
}
