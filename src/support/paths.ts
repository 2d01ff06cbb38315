import { posix } from 'node:path';
import { isPlainAscii } from './text.js';

/** Whether `path` is `folder` or lies under it. Both are normalised, with forward slashes. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}

export function overlaps(a: string, b: string): boolean {
  return isWithin(a, b) || isWithin(b, a);
}

/** "a/b/c" gives "a" and "a/b". */
export function ancestors(path: string): string[] {
  const folders: string[] = [];
  for (let slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1))
    folders.push(path.slice(0, slash));
  return folders;
}

/** Forward slashes, no `./`, no trailing slash. The folder itself is ".". */
export function normalisePath(path: string): string {
  return posix.normalize(path.replaceAll('\\', '/')).replace(/(?<=.)\/$/, '');
}

export function joinPath(folder: string, name: string): string {
  return folder === '' || folder === '.' ? name : `${folder}/${name}`;
}

/**
 * File names in git are bytes, and need not be UTF-8. A raw path holds one byte in each character,
 * so that it survives any round trip.
 */
export type RawPath = string;

export function toRaw(path: string): RawPath {
  return isPlainAscii(path) ? path : Buffer.from(path).toString('latin1');
}

export function fromRaw(path: RawPath): string {
  return isPlainAscii(path) ? path : Buffer.from(path, 'latin1').toString();
}

/** The name under which the file system knows a raw path inside `root`. */
export function onDisk(root: string, path: RawPath): Buffer {
  return Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, 'latin1')]);
}

/** The path of a file from a folder that holds it. The folder may be ".". */
export function pathFrom(folder: string, path: string): string {
  return folder === '' || folder === '.' ? path : path.slice(folder.length + 1);
}

/** `folder` itself if all of the paths lie under it, and otherwise the nearest such folder above it. */
export function commonFolder(folder: string, paths: string[]): string {
  return [...ancestors(folder), folder].findLast((each) => paths.every((path) => path.startsWith(`${each}/`))) ?? '.';
}
