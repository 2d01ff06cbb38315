import { posix } from 'node:path';
import picomatch from 'picomatch';
import { groupBy } from '../support/collections.js';
import { ancestors } from '../support/paths.js';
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

/** A source with an extension and no final slash is taken for a file. */
function namesOneFile({ source, isGlob }: FileRule): boolean {
  return !isGlob && !isFolderName(source) && posix.extname(source) !== '';
}

/** The paths that a rule may have brought to a place. A greater depth is likelier. */
function guessesOf(rule: FileRule, vendored: string): { path: string; depth: number }[] {
  const { source, destination, isGlob } = rule;
  if (usesStar(rule)) {
    const star = starOf(isFolderName(destination) ? `${destination}?*` : destination)(vendored);
    return star === undefined ? [] : [{ path: source.split('*').join(star), depth: NAMED - 1 }];
  }
  const below = posix.relative(`/${destination}`, `/${vendored}`);
  const candidates = isGlob ? [posix.join(posix.dirname(source), below)] : [source, posix.join(source, below)];
  return (namesOneFile(rule) ? [source] : candidates)
    .filter((path) => !/[*?]/.test(path) && !isFolderName(path))
    .map((path) => ({ path, depth: path === source ? NAMED : destination.length }));
}

/**
 * All entries of `files`. There may be thousands, so those without a glob are kept in maps, and not tried one by one.
 */
export class FileRules {
  readonly all: FileRule[];
  private readonly globs: FileRule[];
  private readonly bySource: Map<string, FileRule[]>;
  /** Under `undefined` are the rules that may fill more than one place. */
  private readonly byPlace: Map<string | undefined, FileRule[]>;

  constructor(files: Record<string, string>, version?: string) {
    this.all = Object.entries(files)
      .sort(([a], [b]) => compareText(a, b))
      .map(([source, destination]) => toRule(source, withVersion(source, version), withVersion(destination, version)));
    this.globs = this.all.filter(({ isGlob }) => isGlob);
    const plain = this.all.filter(({ isGlob }) => !isGlob);
    this.bySource = groupBy(plain, ({ source }) => source.replace(/\/$/, ''));
    this.byPlace = groupBy(this.all, (rule) => (namesOneFile(rule) ? rule.place(rule.source) : undefined));
  }

  /** The rules that take an upstream file. The first is the one that counts. */
  taking(path: string): FileRule[] {
    const plain = ['.', ...ancestors(path), path].flatMap((source) => this.bySource.get(source) ?? []);
    return [...plain, ...this.globs]
      .filter((rule) => rule.place(path) !== undefined)
      .sort((a, b) => b.rank(path) - a.rank(path) || compareText(a.written, b.written));
  }

  placeOf(path: string): string | undefined {
    return this.taking(path)[0]?.place(path);
  }

  /** The upstream path that the rules would bring to this place. Where several would, the likeliest. */
  guessSource(vendored: string): string | undefined {
    return [vendored, undefined]
      .flatMap((place) => this.byPlace.get(place) ?? [])
      .sort((a, b) => compareText(a.written, b.written))
      .flatMap((rule) => guessesOf(rule, vendored))
      .filter(({ path }) => this.placeOf(path) === vendored)
      .sort((a, b) => b.depth - a.depth)[0]?.path;
  }
}
