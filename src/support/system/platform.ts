import { type PathLike, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { codeOf } from '../errors.js';

/* This folder holds all that differs between Linux, macOS and Windows. */

export const isWindows = process.platform === 'win32';
export const isMac = process.platform === 'darwin';

/** The folder that the system gives a program for its cache. */
export function cacheFolderFor(program: string): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (isWindows) return join(LOCALAPPDATA ?? join(homedir(), 'AppData', 'Local'), program, 'Cache');
  return resolve(XDG_CACHE_HOME || join(homedir(), isMac ? 'Library/Caches' : '.cache'), program);
}

/** The pauses between tries, in milliseconds: some two and a half seconds in all. */
const RENAME_PAUSES = [10, 20, 40, 80, 160, 320, 640, 1280];

/** Windows refuses to rename or replace a file that an editor or a virus scanner has open, mostly for a moment. */
function isInUse(error: unknown): boolean {
  const code = codeOf(error);
  return code === 'EBUSY' || (isWindows && (code === 'EPERM' || code === 'EACCES'));
}

export function renamePatiently(from: PathLike, to: PathLike): void {
  for (const pause of RENAME_PAUSES) {
    try {
      renameSync(from, to);
      return;
    } catch (error) {
      if (!isInUse(error)) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
  }
  renameSync(from, to);
}
