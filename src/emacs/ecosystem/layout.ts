import { posix } from 'node:path';
import picomatch from 'picomatch';
import type { CodeLayout } from '../../ecosystems/ecosystem.js';
import type { Recipe } from '../../state/lock/lock.js';
import { ancestors } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import { DEFAULTS, USUAL_EXCEPTIONS, USUAL_FILES, USUAL_OTHERS } from './recipes.js';

/* Where an Emacs package keeps its files. Paths are relative to the package, and its own folder is ".". */

const CODE_FOLDERS = /^(\.|((lisp|elisp|src|core|clients|contrib|extensions|themes)(\/|$))+)$/;
const TEST_FOLDERS = /(^|\/)(tests?|testing|spec|features|examples?|fixtures|\.[^/]+)\//;
const NOT_LIBRARY = /^\.|-(pkg|autoloads)\.el$/;
const TEST_FILE = /^(.*-)?tests?(-helpers?)?\.el$|^test-/;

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

function matcherOf(globs: string[]): (file: string) => boolean {
  const matches = picomatch(globs.map((glob) => glob.replace(/\/+$/, '')).filter(Boolean), {
    dot: true,
    nobrace: true,
    noextglob: true,
    nonegate: true,
    noglobstar: true,
  });
  return (file) => matches(file);
}

/** Returns a test of whether a recipe puts a path at the top of its package. `more` are further globs to accept. */
function namedBy({ files = [DEFAULTS], except = [] }: Recipe, more: string[] = []): (path: string) => boolean {
  const hasDefaults = files.includes(DEFAULTS);
  const isTaken = matcherOf([...files, ...more, ...(hasDefaults ? [...USUAL_FILES, ...USUAL_OTHERS] : [])]);
  const isLeft = matcherOf([...except, ...(hasDefaults ? USUAL_EXCEPTIONS : [])]);
  return (path) => isTaken(path) && !isLeft(path);
}

/**
 * The files that the libraries' recipes take. `undefined` unless each library has a recipe that fits this version,
 * which means that it takes the main file.
 */
function takenByRecipes(files: string[], { libraries, recipes = {} }: CodeLayout): string[] | undefined {
  const taken = libraries.map((library) => {
    const own = Object.hasOwn(recipes, library) ? files.filter(namedBy(recipes[library] ?? {})) : [];
    const hasMain = findFile(files, `${library}.el`) !== undefined;
    return own.some((file) => (hasMain ? posix.basename(file) === `${library}.el` : file.endsWith('.el')))
      ? own
      : undefined;
  });
  return libraries.length > 0 && taken.every((own) => own !== undefined)
    ? [...new Set(taken.flat())].sort(compareText)
    : undefined;
}

/** All that the libraries' recipes ship, with the folders that they name. `undefined` unless each recipe fits. */
export function shippedFiles(files: string[], layout: CodeLayout): string[] | undefined {
  if (!takenByRecipes(files, layout)) return undefined;
  const tests = Object.values(layout.recipes ?? {}).map((recipe) => namedBy(recipe, recipe.others));
  return files.filter((file) => [file, ...ancestors(file)].some((path) => tests.some((isNamed) => isNamed(path))));
}

function isLibrary(file: string): boolean {
  return file.endsWith('.el') && !NOT_LIBRARY.test(posix.basename(file));
}

/**
 * The files on the load path, which autoloads are taken from: those in the manifest's `load-path`, else those that
 * the recipes take, else those in the usual folders and beside a library in use.
 */
export function sourceFiles(files: string[], layout: CodeLayout): string[] {
  const { libraries, loadPath } = layout;
  const lisp = files.filter(isLibrary);
  const mains = libraries.flatMap((library) => findFile(files, `${library}.el`) ?? []);
  const taken = takenByRecipes(files, layout);
  if (taken && !loadPath) return lisp.filter((file) => taken.includes(file));
  const folders = new Set(loadPath ?? mains.map((file) => posix.dirname(file)));
  // A project with a folder for its tests keeps none beside its libraries: cider-test.el is a library.
  const hasTestFolder = lisp.some((file) => /^tests?\//.test(file));
  const isTest = (file: string) =>
    TEST_FILE.test(posix.basename(file)) &&
    !(hasTestFolder && file.endsWith('-test.el')) &&
    !mains.includes(file) &&
    !taken?.includes(file);
  return lisp.filter(
    (file) => (folders.has(posix.dirname(file)) || (!loadPath && isInCodeFolder(file))) && !isTest(file),
  );
}

/** The files to compile: those on the load path, and the Lisp that is shipped beside them for the package to load. */
export function compiledFiles(files: string[], layout: CodeLayout): string[] {
  const isTest = (file: string) => TEST_FOLDERS.test(file) || TEST_FILE.test(posix.basename(file));
  const shipped = layout.isPackaged ? files.filter((file) => !isTest(file)) : shippedFiles(files, layout);
  return [...new Set([...sourceFiles(files, layout), ...(shipped ?? []).filter(isLibrary)])];
}

export function foldersOf(files: string[]): string[] {
  return [...new Set(files.map((file) => posix.dirname(file)))].sort(compareText);
}

/** Info and Texinfo files: those that the recipes take, else all outside the tests. */
export function manualFiles(files: string[], layout: CodeLayout): string[] {
  const isManual = (file: string) => /\.(info|texi|texinfo)$/.test(file) && !TEST_FOLDERS.test(file);
  const taken = takenByRecipes(files, layout)?.filter(isManual) ?? [];
  return taken.length > 0 ? taken : files.filter(isManual);
}
