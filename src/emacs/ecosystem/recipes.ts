import { branchProblem } from '../../state/check-values.js';
import type { Recipe } from '../../state/lock/lock.js';
import { asRecord } from '../../support/json.js';
import { formIn } from '../lisp/reader.js';
import type { Lisp } from '../lisp/values.js';
import { asList, asString, car, LispSymbol, symbolName } from '../lisp/values.js';
import { recipeUrl, toGitUrl } from './normalise-url.js';

/* Reads MELPA's recipes, which say where a package comes from and which of its files are shipped. */

/** What MELPA takes where a recipe says nothing, as far as it is Lisp or a manual. */
export const USUAL_FILES = [
  '*.el',
  'lisp/*.el',
  ...['', 'doc/', 'docs/'].flatMap((folder) => ['info', 'texi', 'texinfo'].map((kind) => `${folder}*.${kind}`)),
];
export const USUAL_EXCEPTIONS = ['', 'lisp/'].flatMap((folder) =>
  ['.*.el', 'test.el', 'tests.el', '*-test.el', '*-tests.el'].map((glob) => folder + glob),
);
/** MELPA also takes Info's menus by default. */
export const USUAL_OTHERS = ['dir', 'doc/dir', 'docs/dir'];
/** In a recipe's `files`, this stands for the lists above. */
export const DEFAULTS = ':defaults';

/** recipes.json holds `:files` as printed Lisp. Older copies hold it as JSON. */
function filesSpecOf(files: unknown): Lisp[] {
  const fromJson = (item: unknown): Lisp => {
    if (Array.isArray(item)) return item.map(fromJson);
    if (typeof item === 'string')
      return /^:?(defaults|exclude|inputs|rename)$/.test(item) ? new LispSymbol(item.replace(/^:?/, ':')) : item;
    return Object.entries(asRecord(item)).flatMap(([key, value]) => [key, value].flat().map(fromJson));
  };
  return asList(typeof files === 'string' ? formIn(files) : fromJson(files));
}

/** The globs of all that these entries ship. An entry that starts with a string puts the rest into that folder. */
function globsIn(entries: Lisp[]): string[] {
  return entries.flatMap((entry) => {
    const [head, ...rest] = asList(entry);
    if (typeof entry === 'string') return entry;
    if (symbolName(head) === ':rename') return globsIn(rest.slice(0, 1));
    return typeof head === 'string' ? globsIn(rest) : [];
  });
}

/** Only what lands at the top of MELPA's package is on the load path there. */
function layoutOf(spec: Lisp[]): Pick<Recipe, 'files' | 'others' | 'except'> {
  const strings = (items: Lisp[]) => items.flatMap((item) => asString(item) ?? []);
  const headed = (keyword: string) =>
    spec.filter((item) => symbolName(car(item)) === keyword).map((item) => strings(asList(item)));
  const renamed = headed(':rename').flatMap(([source, destination]) =>
    source && !destination?.includes('/') ? source : [],
  );
  const inPlace = spec.flatMap((item) =>
    /^\.?\/?$/.test(asString(car(item)) ?? 'no') ? strings(asList(item).slice(1)) : [],
  );
  const defaults = spec.some((item) => symbolName(item) === DEFAULTS) ? [DEFAULTS] : [];
  const mayMatter = (glob: string) => /(\.(el|info|texi|texinfo)|[*?\]])$/.test(glob);
  const files = [...defaults, ...[...strings(spec), ...inPlace, ...renamed].filter(mayMatter)];
  const except = headed(':exclude').flat();
  const others = globsIn(spec).filter((glob) => !files.includes(glob));
  const unlessEmpty = (globs: string[]) => (globs.length > 0 ? globs : undefined);
  return { files: unlessEmpty(files), others: unlessEmpty(others), except: unlessEmpty(except) };
}

/** A `:version-regexp` as tag patterns. One with no version in it is MELPA's way to say that no tag is a release. */
function tagsOf(regexp: string, library: string): string[] | undefined {
  const pattern = regexp
    .replace(/^(\\`|\^)|(\\'|\$)$/g, '')
    .replace(/%v|\\\((?!\?:).*\\\)/, '{version}')
    .replaceAll('%p', () => library)
    .replaceAll('.*', '*')
    .replaceAll('\\.', '.');
  if (!pattern.includes('{version}')) return [];
  const patterns = pattern.includes('v?') ? [pattern.replace('v?', ''), pattern.replace('v?', 'v')] : [pattern];
  return patterns.some((each) => /[\\?[+]/.test(each)) ? undefined : patterns;
}

function withoutUnset(recipe: Recipe): Recipe {
  return Object.fromEntries(Object.entries(recipe).filter(([, value]) => value !== undefined));
}

/** Whether one of MELPA's recipes takes its package from this repository. */
export function isRecipeOf(recipe: unknown, remote: string): boolean {
  const url = recipeUrl(recipe);
  return url !== undefined && url.toLowerCase() === toGitUrl(remote)?.toLowerCase();
}

export function readFiles(recipe: unknown): Recipe {
  return withoutUnset(layoutOf(filesSpecOf(asRecord(recipe).files)));
}

/** All that a recipe decides. Its branch is a branch of its own repository only. */
export function readRecipe(recipe: unknown, library: string, remote: string): Recipe {
  const { branch, 'version-regexp': regexp } = asRecord(recipe);
  return withoutUnset({
    ...readFiles(recipe),
    branch: typeof branch === 'string' && isRecipeOf(recipe, remote) && !branchProblem(branch) ? branch : undefined,
    tags: typeof regexp === 'string' ? tagsOf(regexp, library) : undefined,
  });
}
