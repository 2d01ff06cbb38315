import { posix } from 'node:path';
import { normalisePath } from '../../support/paths.js';
import { folderProblem } from '../check-values.js';
import type { Filter } from './manifest.js';
import type { KeyPath } from './problems.js';
import type { RawPackage } from './raw-manifest.js';
import { toList } from './raw-manifest.js';

/** Reports `problem`, if there is one, against a value of the package. */
export type Check = (key: KeyPath, value: string, problem: string | undefined | false) => void;

/** As `normalisePath`, but a folder keeps its slash, and the top is "./". */
function tidy(path: string): string {
  const normal = posix.normalize(path);
  return normal === '.' ? './' : normal;
}

function destinationProblem(destination: string): string | undefined {
  const isOutside = /^(\/|~\/|[a-z]:\/|\.\.(\/|$))/i.test(destination);
  return isOutside ? 'goes outside the package\'s "path"' : folderProblem(destination, '');
}

function readFiles(raw: RawPackage['files'], check: Check): Filter['files'] {
  const isList = typeof raw === 'string' || Array.isArray(raw);
  const pairs = isList ? toList(raw).map((source) => [source, null] as const) : Object.entries(raw ?? {});
  const files = pairs.map(([written, place], index) => {
    const source = tidy(written.replace(/^\/+/, ''));
    const destination = tidy((place ?? '.').replaceAll('\\', '/'));
    const key = ['files', isList ? index : written];
    check(key, written, /^\.\.(\/|$)/.test(source) && 'is outside upstream');
    check(key, place ?? written, destinationProblem(destination));
    return [source, destination];
  });
  return files.length > 0 ? Object.fromEntries(files) : undefined;
}

/** The keys that say which part of upstream is taken, and where it goes. */
export function readFilter(raw: RawPackage, check: Check): Filter {
  const subdir = normalisePath(raw.subdir?.replace(/^\/+/, '') ?? '.');
  check(['subdir'], subdir, subdir.startsWith('..') ? 'is outside upstream' : folderProblem(subdir, ''));
  const include = toList(raw.include);
  const exclude = toList(raw.exclude);
  const files = readFiles(raw.files, check);
  return {
    ...(subdir !== '.' && { subdir }),
    ...(include.length > 0 && { include }),
    ...(exclude.length > 0 && { exclude }),
    ...(raw.submodules === 'skip' && { submodules: 'skip' }),
    ...(files && { files }),
    ...(raw.shared && { shared: true }),
  };
}
