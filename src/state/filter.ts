import { compareText } from '../support/text.js';
import type { Content } from './lock/lock.js';
import type { Filter } from './manifest/manifest.js';
import { canonicalRule } from './replace-rule.js';

/**
 * Picks the fields that the manifest sets out of an entry. The type lists them all, so that a new key cannot be left
 * out.
 */
export function filterOf(entry: Content | Filter): Filter {
  const { subdir, include, exclude, submodules, files, shared, replace, plainFiles } = entry;
  const filter: { [Key in keyof Required<Filter>]: Filter[Key] } = {
    subdir,
    include,
    exclude,
    submodules: submodules === 'skip' ? 'skip' : undefined,
    files: files && Object.fromEntries(Object.entries(files).sort(([a], [b]) => compareText(a, b))),
    shared,
    replace: replace?.map(canonicalRule),
    plainFiles,
  };
  return filter;
}

export function sameFilter(a: Content | Filter, b: Content | Filter): boolean {
  return JSON.stringify(filterOf(a)) === JSON.stringify(filterOf(b));
}

/** Whether two filters take the same files to the same places in a package, whatever they do to their content. */
export function samePlaces(a: Content | Filter, b: Content | Filter): boolean {
  const others = { shared: undefined, replace: undefined, plainFiles: undefined };
  return sameFilter({ ...a, ...others }, { ...b, ...others });
}

/** The value of `shipped` for a package that no recipe fits. No recipe is looked for again until an upgrade. */
export const EVERYTHING = '*';

/** Whether an entry has only those of upstream's files that its recipes ship. */
export function takesOnlyShipped({ shipped }: Pick<Content, 'shipped'>): boolean {
  return shipped !== undefined && shipped[0] !== EVERYTHING;
}
