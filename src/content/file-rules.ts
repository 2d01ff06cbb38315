import { posix } from 'node:path';
import picomatch from 'picomatch';
import { compareText } from '../support/text.js';

/** One entry of `files`. Paths are text, and start at `subdir`. */
export interface FileRule {
  source: string;
  destination: string;
  isGlob: boolean;
  /** Where the rule puts an upstream file, if it takes it. */
  place(path: string): string | undefined;
  /** Higher wins: a file named outright, then a glob, then the deeper folder. */
  rank(path: string): number;
}

export const NAMED = Number.MAX_SAFE_INTEGER;

export function isFolderName(path: string): boolean {
  return path.endsWith('/');
}

function inside(destination: string, name: string): string {
  return posix.join(destination, name);
}

function toRule([source, destination]: [string, string]): FileRule {
  const isGlob = /[*?[{]/.test(source);
  const matches = isGlob ? picomatch(source, { dot: true, nonegate: true, noextglob: true }) : () => false;
  const folder = source === './' ? '' : source.replace(/\/?$/, '/');
  const place = (path: string) => {
    if (path === source || matches(path))
      return isFolderName(destination) ? inside(destination, posix.basename(path)) : destination;
    return path.startsWith(folder) ? inside(destination, path.slice(folder.length)) : undefined;
  };
  const rank = (path: string) => (path === source ? NAMED : matches(path) ? NAMED - 1 : folder.length);
  return { source, destination, isGlob, place, rank };
}

export function rulesOf(files: Record<string, string>): FileRule[] {
  return Object.entries(files)
    .sort(([a], [b]) => compareText(a, b))
    .map(toRule);
}

/** The rule that takes an upstream file. */
export function ruleFor(rules: FileRule[], path: string): FileRule | undefined {
  return rules.filter((rule) => rule.place(path) !== undefined).sort((a, b) => b.rank(path) - a.rank(path))[0];
}

/** The upstream path that the rules would bring to this place. Where several would, the likeliest. */
export function guessSource(rules: FileRule[], vendored: string): string | undefined {
  const guesses = rules.flatMap(({ source, destination, isGlob }) => {
    const below = posix.relative(`/${destination}`, `/${vendored}`);
    const candidates = isGlob ? [posix.join(posix.dirname(source), below)] : [source, posix.join(source, below)];
    // A source with an ending and no slash is hardly a folder.
    const likely = posix.extname(source) && !isFolderName(source) && !isGlob ? [source] : candidates;
    return likely
      .filter((path) => !/[*?]/.test(path) && !isFolderName(path))
      .map((path) => ({ path, depth: path === source ? NAMED : destination.length }));
  });
  const fitting = guesses.filter(({ path }) => ruleFor(rules, path)?.place(path) === vendored);
  return fitting.sort((a, b) => b.depth - a.depth)[0]?.path;
}
