import { posix } from 'node:path';
import picomatch from 'picomatch';
import { compareText } from '../support/text.js';

/** One entry of `files`. Paths are text, and start at `subdir`. */
export interface FileRule {
  /** The source as the manifest has it, before {version} is filled in. */
  written: string;
  source: string;
  destination: string;
  isGlob: boolean;
  /** Where the rule puts an upstream file, if it takes it. */
  place(path: string): string | undefined;
  /** Higher wins: a file named outright, then a glob, then the deeper folder. */
  rank(path: string): number;
}

export const NAMED = Number.MAX_SAFE_INTEGER;
const VERSION = '{version}';
const GLOB = { dot: true, nonegate: true, noextglob: true };

export function isFolderName(path: string): boolean {
  return path.endsWith('/');
}

function inside(destination: string, name: string): string {
  return posix.join(destination, name);
}

/** What the one star of a pattern has matched in a path. */
function starOf(pattern: string): (path: string) => string | undefined {
  const mark = 'TheStarOfThePattern';
  const { source } = picomatch.makeRe(pattern.replace('*', mark), GLOB);
  const regex = new RegExp(source.replace(mark, '(?<star>[^/]*)'));
  return (path) => regex.exec(path)?.groups?.star;
}

/** A source that names one file has no star to give, and its destination stands as it is. */
function usesStar({ source, destination }: Pick<FileRule, 'source' | 'destination'>): boolean {
  return destination.includes('*') && source.includes('*');
}

function toRule(written: string, source: string, destination: string): FileRule {
  const isGlob = /[*?[{]/.test(source);
  const matches = isGlob ? picomatch(source, GLOB) : () => false;
  const starIn = usesStar({ source, destination }) ? starOf(source) : () => undefined;
  const folder = source === './' ? '' : source.replace(/\/?$/, '/');
  const place = (path: string) => {
    if (path !== source && !matches(path))
      return path.startsWith(folder) ? inside(destination, path.slice(folder.length)) : undefined;
    const filled = destination.split('*').join(starIn(path) ?? '*');
    return isFolderName(filled) ? inside(filled, posix.basename(path)) : filled;
  };
  const rank = (path: string) => (path === source ? NAMED : matches(path) ? NAMED - 1 : folder.length);
  return { written, source, destination, isGlob, place, rank };
}

export function usesVersion(files: Record<string, string> | undefined): boolean {
  return Object.entries(files ?? {}).some((pair) => pair.join().includes(VERSION));
}

/** Without a version, {version} stays as it is. That is how a lock of format 2 has it. */
export function withVersion(text: string, version: string | undefined): string {
  return text.split(VERSION).join(version ?? VERSION);
}

export function rulesOf(files: Record<string, string>, version?: string): FileRule[] {
  return Object.entries(files)
    .sort(([a], [b]) => compareText(a, b))
    .map(([source, destination]) => toRule(source, withVersion(source, version), withVersion(destination, version)));
}

/** The rule that takes an upstream file. */
export function ruleFor(rules: FileRule[], path: string): FileRule | undefined {
  return rules.filter((rule) => rule.place(path) !== undefined).sort((a, b) => b.rank(path) - a.rank(path))[0];
}

/** The upstream path that the rules would bring to this place. Where several would, the likeliest. */
export function guessSource(rules: FileRule[], vendored: string): string | undefined {
  const guesses = rules.flatMap(({ source, destination, isGlob }) => {
    if (usesStar({ source, destination })) {
      const star = starOf(isFolderName(destination) ? `${destination}?*` : destination)(vendored);
      return star === undefined ? [] : { path: source.split('*').join(star), depth: NAMED - 1 };
    }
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
