import type { Method } from '../lock/lock.js';
import type { Hooks } from './manifest.js';

/* The manifest's data after the check against schemas/manifest.schema.json. A value that failed the check is null. */

type Loose<T> = { [K in keyof T]?: T[K] | null };
export type RawList = string | (string | null)[] | null;
export type RawRules = Loose<{ text: string; regex: string; with: string; in: RawList }> | RawRules[] | null;
type RawHooks = Record<string, RawList>;

/** What a package, a group or the top level may set. The nearest wins. */
export type RawPolicy = Loose<{
  update: 'stable' | 'unstable';
  'enforce-min-version': boolean;
  'min-release-age': string;
  audit: boolean;
  build: boolean | string;
}>;

export const INHERITED_KEYS = ['update', 'enforce-min-version', 'min-release-age', 'audit', 'build'] as const;

export type RawPackage = RawPolicy &
  Loose<{
    remote: string;
    method: Method;
    'other-remotes': RawList;
    version: string;
    sha256: string;
    ref: string;
    branch: string;
    'tag-pattern': string;
    prerelease: boolean;
    'verify-signature': boolean;
    'load-path': RawList;
    license: string;
    cpe: string;
    'ignore-advisories': Record<string, string | null>;
    path: string;
    subdir: string;
    include: RawList;
    exclude: RawList;
    submodules: 'inline' | 'skip';
    files: RawList | Record<string, string | null>;
    shared: boolean;
    replace: RawRules;
    'plain-files': boolean;
    releases: string;
    unpack: boolean;
    requires: Record<string, string | null>;
    hooks: RawHooks;
  }>;

export type RawGroup = Loose<{ packages: RawList; enabled: boolean; policy: RawPolicy }>;

export type RawManifest = Loose<{
  directory: string;
  ecosystem: string;
  policy: RawPolicy & Loose<{ history: 'linear' | 'squash'; commit: boolean; push: boolean; 'pin-file': string }>;
  packages: Record<string, RawPackage | string | null>;
  groups: Record<string, RawGroup | (string | null)[] | null>;
  hooks: RawHooks;
}>;

export function toList(value: RawList | undefined): string[] {
  return [value].flat().filter((item): item is string => Boolean(item));
}

export function toHooks(raw: RawHooks | null | undefined): Hooks {
  return Object.fromEntries(Object.entries(raw ?? {}).map(([name, commands]) => [name, toList(commands)]));
}
