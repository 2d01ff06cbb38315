import { compareText, shortId } from '../support/text.js';

export type Method = 'git' | 'url' | 'elpa' | 'archive';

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
  ref?: string;
  branch?: string;
  tracking?: 'branch' | 'default-branch' | 'no-release' | 'minimum';
  tagPattern?: string;
  nearestTag?: string;
  signed?: boolean;
  subdir?: string;
  include?: string[];
  exclude?: string[];
  submodules?: 'inline' | 'skip';
  rootFiles?: string[];
  foundIn?: string;
  dependency?: boolean;
  requires?: Record<string, string>;
  provides?: Record<string, { version?: string; requires?: Record<string, string> }>;
}

export type Lock = Map<string, LockEntry>;

export const LOCK_FORMAT = 1;

const FIELD_ORDER: (keyof LockEntry)[] = [
  'method',
  'remote',
  'path',
  'version',
  'commit',
  'tree',
  'file',
  'sha256',
  'lzipSha256',
  'ref',
  'branch',
  'tracking',
  'tagPattern',
  'nearestTag',
  'signed',
  'subdir',
  'include',
  'exclude',
  'submodules',
  'rootFiles',
  'foundIn',
  'dependency',
  'requires',
  'provides',
];

/** The entry with its fields in the lock's order, and without those that are unset or empty. */
export function canonicalEntry(entry: LockEntry): LockEntry {
  const fields = FIELD_ORDER.flatMap((field) => {
    const value = entry[field];
    if (value === undefined || (typeof value === 'object' && Object.keys(value).length === 0)) return [];
    const isMapping = typeof value === 'object' && !Array.isArray(value);
    return [
      [field, isMapping ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b))) : value],
    ];
  });
  return Object.fromEntries(fields);
}

const rendered = new WeakMap<LockEntry, string>();

/** Entries are never changed in place, and an apply writes each one once for every commit. */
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
  return `{\n  "format": ${LOCK_FORMAT},\n  "packages": ${packages}\n}\n`;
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

/** How a version is named to a person: its tag or label, else its branch and commit, or its digest. */
export function versionLabel(entry: Pick<LockEntry, 'version' | 'commit' | 'branch' | 'sha256'>): string {
  return entry.version ?? `${entry.branch ? `${entry.branch}@` : ''}${shortId(entry.commit ?? entry.sha256 ?? '')}`;
}
