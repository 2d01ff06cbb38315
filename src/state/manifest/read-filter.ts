import { posix } from 'node:path';
import { normalisePath } from '../../support/paths.js';
import { folderProblem } from '../check-values.js';
import type { ReplaceRule } from '../replace-rule.js';
import { canonicalRule, ruleProblem } from '../replace-rule.js';
import type { Filter } from './manifest.js';
import type { KeyPath, Problems } from './problems.js';
import type { RawPackage, RawRules } from './raw-manifest.js';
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

function starProblem(source: string, destination: string): string | undefined {
  const stars = source.split('*').length - 1;
  if (!destination.includes('*') || stars === 1) return undefined;
  return `has a *, which stands for what the one * of its source matched, but "${source}" has ${stars || 'none'}`;
}

/** The entries of `files`, each with its key in the package. */
export function entriesOfFiles(raw: RawPackage['files']) {
  const isList = typeof raw === 'string' || Array.isArray(raw);
  const pairs = isList ? toList(raw).map((source) => [source, null] as const) : Object.entries(raw ?? {});
  return pairs.map(([written, place], index) => ({
    key: ['files', isList ? index : written],
    written,
    place,
    source: tidy(written.replace(/^\/+/, '')),
    destination: tidy((place ?? '.').replaceAll('\\', '/')),
  }));
}

function readFiles(raw: RawPackage['files'], check: Check): Filter['files'] {
  const files = entriesOfFiles(raw).map(({ key, written, place, source, destination }) => {
    check(key, written, /^\.\.(\/|$)/.test(source) && 'is outside upstream');
    check(key, place ?? written, destinationProblem(destination) ?? starProblem(source, destination));
    return [source, destination];
  });
  return files.length > 0 ? Object.fromEntries(files) : undefined;
}

/** The keys that say which part of upstream is taken, and where it goes. */
export function readFilter(raw: RawPackage, replace: ReplaceRule[], check: Check): Filter {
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
    ...(replace.length > 0 && { replace }),
    ...(raw['plain-files'] && { plainFiles: true }),
  };
}

/** Reads a package's `replace` rules. A nested list, which a YAML alias gives, is flattened. */
export function readReplace(raw: RawRules | undefined, at: KeyPath, problems: Problems): ReplaceRule[] {
  if (Array.isArray(raw)) return raw.flatMap((item, index) => readReplace(item, [...at, index], problems));
  if (!raw || problems.hasWithin(at)) return [];
  const refuse = (message: string, key?: string) => {
    problems.add(key ? [...at, key] : at, `a rule of ${at[1]} cannot be used: ${message}`);
    return [];
  };
  const { text, regex, with: replacement } = raw;
  if (text != null && regex != null) return refuse('it has both "text" and "regex"; keep one of them', 'regex');
  const pattern = text != null ? { text } : regex != null ? { regex } : undefined;
  if (!pattern) return refuse('its "text" or "regex" is missing or empty; text that starts with # needs quotes');
  if (replacement == null)
    return refuse('its "with" is missing or empty; write with: "" to delete, and quote text that starts with #');
  const rule = canonicalRule({ ...pattern, with: replacement, in: toList(raw.in) });
  const problem = ruleProblem(rule);
  return problem ? refuse(problem.message, problem.key) : [rule];
}
