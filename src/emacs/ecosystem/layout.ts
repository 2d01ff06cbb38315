import { posix } from 'node:path';
import { compareText } from '../../support/text.js';

/* Where an Emacs package keeps its files. Paths are relative to the package, and its own folder is ".". */

const CODE_FOLDERS = /^(\.|((lisp|elisp|src|core|clients|contrib|extensions|themes)(\/|$))+)$/;
const TEST_FOLDERS = /(^|\/)(tests?|testing|spec|features|examples?|fixtures|\.[^/]+)\//;
const NOT_LIBRARY = /^\.|-(pkg|autoloads)\.el$|^(.*-)?tests?(-helpers?)?\.el$|^test-/;

function depth(path: string): number {
  return path.split('/').length;
}

/** The shallowest file of that name, outside the tests. */
export function findFile(files: string[], name: string): string | undefined {
  const matches = files.filter((file) => (file === name || file.endsWith(`/${name}`)) && !TEST_FOLDERS.test(file));
  return matches.sort(
    (a, b) => Number(isInCodeFolder(b)) - Number(isInCodeFolder(a)) || depth(a) - depth(b) || compareText(a, b),
  )[0];
}

export function isInCodeFolder(file: string): boolean {
  return CODE_FOLDERS.test(posix.dirname(file));
}

/** The files to compile and to take autoloads from: those in the usual folders, and those beside a library in use. */
export function sourceFiles(files: string[], libraries: string[]): string[] {
  const mains = libraries.flatMap((library) => findFile(files, `${library}.el`) ?? []);
  const extra = new Set(mains.map((file) => posix.dirname(file)));
  const lisp = files.filter((file) => file.endsWith('.el') && (isInCodeFolder(file) || extra.has(posix.dirname(file))));
  return lisp.filter((file) => mains.includes(file) || !NOT_LIBRARY.test(posix.basename(file)));
}

export function foldersOf(files: string[]): string[] {
  return [...new Set(files.map((file) => posix.dirname(file)))].sort(compareText);
}

export function manualFiles(files: string[]): string[] {
  return files.filter((file) => /\.(info|texi|texinfo)$/.test(file) && !TEST_FOLDERS.test(file));
}
