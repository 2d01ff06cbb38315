import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { EspalierError } from './errors.js';
import { isReadOnly, lstatIfPresent } from './files.js';

/* Checks of a place that the user has named for a command's output. Folders that are missing on the way to it are made later. */

function cannotWrite(path: string, reason: string, hint: string): EspalierError {
  return new EspalierError('file-system', `cannot write to ${path}: ${reason}`, [hint]);
}

function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** The path itself, or else the nearest one above it that exists. */
function nearestExisting(path: string): string {
  return existsSync(path) || dirname(path) === path ? path : nearestExisting(dirname(path));
}

function checkWritable(path: string): void {
  const existing = nearestExisting(path);
  const name = existing === '.' ? 'the current folder' : existing;
  if (existing !== path && !isFolder(existing))
    throw cannotWrite(path, `${name} is a file, not a folder`, 'Name another place.');
  if (isReadOnly(existing))
    throw cannotWrite(path, `${existing === path ? 'it' : name} is read-only`, 'Name a place that you may write to.');
  for (let folder = dirname(path); existing !== path && folder !== existing; folder = dirname(folder))
    if (lstatIfPresent(folder))
      throw cannotWrite(path, `${folder} is a link to a folder that does not exist`, 'Name another place.');
}

/** For a file that may only have to be read, or that is written into a commit. */
export function checkNotFolder(path: string): void {
  if (isFolder(path) || path.endsWith('/'))
    throw cannotWrite(path, 'it names a folder, not a file', "Add the file's name.");
}

export function checkOutputFile(path: string): void {
  checkNotFolder(path);
  checkWritable(path);
}

export function checkOutputFolder(path: string): void {
  if (existsSync(path) && !isFolder(path)) throw cannotWrite(path, 'it is a file, not a folder', 'Name a folder.');
  checkWritable(path);
}
