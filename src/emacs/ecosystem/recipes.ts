import { branchProblem } from '../../state/check-values.js';
import type { Recipe } from '../../state/lock/lock.js';
import { codeOf } from '../../support/errors.js';
import { asRecord } from '../../support/json.js';
import { readLisp } from '../lisp/reader.js';
import type { Lisp } from '../lisp/values.js';
import { asList, asString, car, LispSymbol, symbolName } from '../lisp/values.js';
import { recipeUrl, toGitUrl } from './normalise-url.js';

/** What MELPA takes where a recipe says nothing, as far as it is Lisp or a manual. */
export const USUAL_FILES = [
  '*.el',
  'lisp/*.el',
  ...['', 'doc/', 'docs/'].flatMap((folder) => ['info', 'texi', 'texinfo'].map((kind) => `${folder}*.${kind}`)),
];
export const USUAL_EXCEPTIONS = ['', 'lisp/'].flatMap((folder) =>
  ['.*.el', 'test.el', 'tests.el', '*-test.el', '*-tests.el'].map((glob) => folder + glob),
);
/** In a recipe's `files`, this stands for both lists above. */
export const DEFAULTS = ':defaults';

/** recipes.json holds `:files` as printed Lisp. Older copies hold it as JSON. */
function filesSpecOf(files: unknown): Lisp[] {
  const fromJson = (item: unknown): Lisp => {
    if (Array.isArray(item)) return item.map(fromJson);
    if (typeof item === 'string')
      return /^:?(defaults|exclude|inputs|rename)$/.test(item) ? new LispSymbol(item.replace(/^:?/, ':')) : item;
    return Object.entries(asRecord(item)).flatMap(([key, value]) => [key, value].flat().map(fromJson));
  };
  try {
    return asList(typeof files === 'string' ? readLisp(files) : fromJson(files));
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    return [];
  }
}

/** Only what lands at the top of MELPA's package is on the load path there. */
function layoutOf(spec: Lisp[]): Pick<Recipe, 'files' | 'except'> {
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
  return { files: files.length > 0 ? files : undefined, except: except.length > 0 ? except : undefined };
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

/** What one of MELPA's recipes decides. Its branch is a branch of its own repository only. */
export function readRecipe(recipe: unknown, library: string, remote: string): Recipe {
  const { files, branch, 'version-regexp': regexp } = asRecord(recipe);
  const isOwn = recipeUrl(recipe)?.toLowerCase() === toGitUrl(remote)?.toLowerCase();
  const decided = {
    ...layoutOf(filesSpecOf(files)),
    branch: typeof branch === 'string' && isOwn && !branchProblem(branch) ? branch : undefined,
    tags: typeof regexp === 'string' ? tagsOf(regexp, library) : undefined,
  };
  return Object.fromEntries(Object.entries(decided).filter(([, value]) => value !== undefined));
}
