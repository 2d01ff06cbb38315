import { groupBy } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import { compareText, shortId } from '../../support/text.js';
import type { Method } from '../method-names.js';
import type { ReplaceRule } from '../replace-rule.js';

export type { Method };

/** What a package archive says about one library. schemas/lock.schema.json describes each field. */
export interface Recipe {
  files?: string[];
  others?: string[];
  except?: string[];
  branch?: string;
  tags?: string[];
}

/** One package in the lock. schemas/lock.schema.json describes each field. */
export interface LockEntry {
  method: Method;
  remote: string;
  path: string;
  version?: string;
  commit?: string;
  tree: string;
  file?: string;
  sha256?: string;
  lzipSha256?: string;
  releases?: string;
  unpack?: false;
  ref?: string;
  branch?: string;
  tracking?: 'branch' | 'default-branch' | 'no-release' | 'minimum';
  tagPattern?: string;
  nearestTag?: string;
  untagged?: true;
  signed?: boolean;
  subdir?: string;
  include?: string[];
  exclude?: string[];
  shipped?: string[];
  submodules?: 'inline' | 'skip';
  rootFiles?: string[];
  licenseFiles?: Record<string, string>;
  files?: Record<string, string>;
  filesVersion?: string;
  origins?: Record<string, string>;
  shared?: true;
  owned?: string[];
  replace?: ReplaceRule[];
  replaced?: number[];
  plainFiles?: true;
  foundIn?: string;
  recipes?: Record<string, Recipe>;
  skippedTags?: string[];
  dependency?: boolean;
  requires?: Record<string, string>;
  provides?: Record<string, { version?: string; requires?: Record<string, string> }>;
}

export type Lock = Map<string, LockEntry>;

/** The newest format that this release reads. */
export const LOCK_FORMAT = 3;

/**
 * Format 2 took a * in a destination literally. Returns the files that got a * in their names that way, with their
 * upstream paths.
 */
export function filesNamedWithStar({ origins = {} }: Pick<LockEntry, 'origins'>): [place: string, origin: string][] {
  return Object.entries(origins).filter(([place]) => place.includes('*'));
}

/** Whether the entry has licence files that Espalier did not take before format 3. */
export function hasNearestLicences({ licenseFiles = {} }: Pick<LockEntry, 'licenseFiles'>): boolean {
  return Object.keys(licenseFiles).length > 0;
}

/** The oldest lock format that can describe the entry. */
function formatOf(entry: LockEntry): number {
  const { files, filesVersion, replace, plainFiles, shared, releases, unpack, rootFiles = [] } = entry;
  const hasStarInDestination = Object.values(files ?? {}).some((destination) => destination.includes('*'));
  const fillsStar = hasStarInDestination && filesNamedWithStar(entry).length === 0;
  const isPublished = ['npm', 'pypi'].includes(entry.method);
  if (replace || plainFiles || filesVersion || fillsStar || isPublished || hasNearestLicences(entry)) return 3;
  if (entry.shipped || entry.untagged || Object.values(entry.recipes ?? {}).some(({ others }) => others)) return 3;
  const hasNestedRootFile = rootFiles.some((path) => path.includes('/'));
  return files || shared || releases || unpack === false || hasNestedRootFile ? 2 : 1;
}

/**
 * Every field in the lock's order, with the part of an entry that it belongs to. A field that is missing here
 * would be dropped from the lock, so the compiler insists on each.
 */
const FIELDS = {
  method: 'pin',
  remote: 'pin',
  path: 'host',
  version: 'pin',
  commit: 'pin',
  tree: 'content',
  file: 'pin',
  sha256: 'pin',
  lzipSha256: 'pin',
  releases: 'pin',
  unpack: 'pin',
  ref: 'pin',
  branch: 'pin',
  tracking: 'pin',
  tagPattern: 'pin',
  nearestTag: 'pin',
  untagged: 'pin',
  signed: 'pin',
  subdir: 'content',
  include: 'content',
  exclude: 'content',
  shipped: 'content',
  submodules: 'content',
  rootFiles: 'content',
  licenseFiles: 'content',
  files: 'content',
  filesVersion: 'content',
  origins: 'content',
  shared: 'content',
  owned: 'content',
  replace: 'content',
  replaced: 'content',
  plainFiles: 'content',
  foundIn: 'host',
  recipes: 'host',
  skippedTags: 'host',
  dependency: 'host',
  requires: 'host',
  provides: 'host',
} as const satisfies Record<keyof LockEntry, 'pin' | 'content' | 'host'>;

const FIELD_ORDER = Object.keys(FIELDS) as (keyof LockEntry)[];

type Part<Name> = Pick<
  LockEntry,
  { [Field in keyof LockEntry]-?: (typeof FIELDS)[Field] extends Name ? Field : never }[keyof LockEntry]
>;

/** The part of a lock entry that says which upstream content is meant. */
export type Pin = Part<'pin'>;
/** The part of a lock entry that follows from upstream's content and the filter. */
export type Content = Part<'content'>;

const FIELDS_BY_PART = groupBy(FIELD_ORDER, (field): string => FIELDS[field]);

function partOf<Name extends string>(name: Name, entry: Partial<LockEntry>): Part<Name> {
  const part: Record<string, unknown> = {};
  for (const field of present(FIELDS_BY_PART.get(name), 'a part of an entry')) part[field] = entry[field];
  return part as Part<Name>;
}

export function pinOf(entry: Pin): Pin {
  return partOf('pin', entry);
}

export function contentOf(entry: Content): Content {
  return partOf('content', entry);
}

/** The entry with its fields in the lock's order, and without those that are unset or empty. */
export function canonicalEntry(entry: LockEntry): LockEntry {
  const fields = FIELD_ORDER.filter((field) => entry[field] !== undefined).flatMap((field) => {
    const value = entry[field];
    if (typeof value !== 'object') return [[field, value]];
    const pairs = Object.entries(value);
    if (pairs.length === 0) return [];
    return [[field, Array.isArray(value) ? value : Object.fromEntries(pairs.sort(([a], [b]) => compareText(a, b)))]];
  });
  return Object.fromEntries(fields);
}

const rendered = new WeakMap<LockEntry, string>();

/** The text is cached, since an apply writes each entry once for every commit. Entries are never changed in place. */
function renderEntry(entry: LockEntry): string {
  const text = rendered.get(entry) ?? JSON.stringify(canonicalEntry(entry), null, 2).replaceAll('\n', '\n    ');
  rendered.set(entry, text);
  return text;
}

export function sameEntry(a: LockEntry | null | undefined, b: LockEntry | null | undefined): boolean {
  return a && b ? renderEntry(a) === renderEntry(b) : !a && !b;
}

/** Written by hand, since a JavaScript object would move a name such as "2048" to the front. */
export function serialiseLock(lock: Lock): string {
  const entries = [...lock]
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, entry]) => `    ${JSON.stringify(name)}: ${renderEntry(entry)}`);
  const packages = entries.length === 0 ? '{}' : `{\n${entries.join(',\n')}\n  }`;
  const format = Math.max(1, ...new Set([...lock.values()].map(formatOf)));
  return `{\n  "format": ${format},\n  "packages": ${packages}\n}\n`;
}

export function setEntry(lock: Lock, name: string, entry: LockEntry | null | undefined): void {
  if (entry) lock.set(name, entry);
  else lock.delete(name);
}

export function requirementsOf(
  entry: Pick<LockEntry, 'requires'> | null | undefined,
): [name: string, minimum: string][] {
  return Object.entries(entry?.requires ?? {});
}

/** How upstream's repository knows an entry's version: by its tag, else by its commit. */
export function revisionOf({ version, commit, untagged }: Pick<LockEntry, 'version' | 'commit' | 'untagged'>) {
  return untagged ? commit : (version ?? commit);
}

/** How a version is named to a person: its tag or label, else its branch and commit, or its digest. */
export function versionLabel(entry: Pick<LockEntry, 'version' | 'commit' | 'branch' | 'sha256'>): string {
  return (
    entry.version ?? `${entry.branch ? `${entry.branch}@` : ''}${shortId(entry.commit ?? entry.sha256 ?? 'unknown')}`
  );
}
