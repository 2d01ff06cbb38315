import { copyFileSync, cpSync, mkdirSync, readdirSync, renameSync, rmdirSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { remember } from '../../support/collections.js';
import { codeOf } from '../../support/errors.js';
import { lstatIfPresent, removeTree } from '../../support/files.js';
import { ancestors, joinPath, onDisk, type RawPath } from '../../support/paths.js';

/** A look at the work tree that never passes through a link. Folders are remembered, so it must be short-lived. */
export class WorkTree {
  private readonly folders = new Map<RawPath, Stats | undefined>();

  private readonly voids = new Map<RawPath, boolean>();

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
  isInVoid(path: RawPath): boolean {
    const folder = path.slice(0, path.lastIndexOf('/') + 1);
    return remember(
      this.voids,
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

/** Moves a file from one root to the same path under another, which may be on another disk. */
export function moveFile(from: string, to: string, path: RawPath): void {
  const [source, target] = [onDisk(from, path), placeFor(to, path)];
  try {
    renameSync(source, target);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    cpSync(source.toString(), target.toString(), { recursive: true, verbatimSymlinks: true });
    removeTree(source);
  }
}
