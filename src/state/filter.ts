import { compareText } from '../support/text.js';
import type { Content } from './lock/lock.js';
import type { Filter } from './manifest/manifest.js';

/** The manifest's keys among an entry's fields. The type lists them all, so that a new key cannot be left out. */
export function filterOf({ subdir, include, exclude, submodules, files, shared }: Content | Filter): Filter {
  const filter: { [Key in keyof Required<Filter>]: Filter[Key] } = {
    subdir,
    include,
    exclude,
    submodules: submodules === 'skip' ? 'skip' : undefined,
    files: files && Object.fromEntries(Object.entries(files).sort(([a], [b]) => compareText(a, b))),
    shared,
  };
  return filter;
}

export function sameFilter(a: Content | Filter, b: Content | Filter): boolean {
  return JSON.stringify(filterOf(a)) === JSON.stringify(filterOf(b));
}
