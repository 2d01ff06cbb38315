import {
  accessSync,
  chmodSync,
  closeSync,
  constants,
  fsyncSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  type PathLike,
  readFileSync,
  rmSync,
  type Stats,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from './errors.js';
import { renamePatiently } from './system/platform.js';

function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export function lstatIfPresent(path: PathLike): Stats | undefined {
  return unlessAbsent(() => lstatSync(path, { throwIfNoEntry: false }));
}

export function readIfPresent(path: PathLike): Buffer | undefined {
  return unlessAbsent(() => readFileSync(path));
}

/** Whether the path exists, and this user may not write to it. */
export function isReadOnly(path: PathLike): boolean {
  try {
    accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === 'EACCES' || codeOf(error) === 'EROFS';
  }
}

/** A JSON file that Espalier wrote for itself and can do without: absent or damaged gives `undefined`. */
export function readCachedJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8')) ?? undefined;
  } catch {
    return undefined;
  }
}

function temporaryName(path: string): string {
  return `${path}.${Math.random().toString(36).slice(2)}.tmp`;
}

/** Readers see the old content or the new, never a part. `durable` also outlasts a power cut. */
export function writeAtomically(
  path: string,
  content: Buffer | string,
  { durable = false, temporary = temporaryName(path) } = {},
): void {
  mkdirSync(dirname(path), { recursive: true });
  try {
    rmSync(temporary, { force: true });
    const descriptor = openSync(temporary, 'wx');
    try {
      writeFileSync(descriptor, content);
      if (durable) fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    const old = lstatIfPresent(path);
    if (old?.isFile()) chmodSync(temporary, old.mode & 0o777);
    renamePatiently(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

/** Creates the file with its content in one step, so that a kill cannot leave it empty. False if it exists. */
export function createExclusively(path: string, content: string): boolean {
  const temporary = temporaryName(path);
  try {
    writeFileSync(temporary, content);
    try {
      linkSync(temporary, path);
    } catch (error) {
      if (codeOf(error) === 'EEXIST') throw error;
      // Some file systems have no hard links.
      writeFileSync(path, content, { flag: 'wx' });
    }
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  } finally {
    rmSync(temporary, { force: true });
  }
}

export function removeTree(path: PathLike): void {
  rmSync(path, { recursive: true, force: true, maxRetries: 3 });
}
