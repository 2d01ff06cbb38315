import type { Constraint } from '../../versions/constraint.js';
import type { Method } from '../lock/lock.js';
import type { Methods } from '../methods.js';
import type { ReplaceRule } from '../replace-rule.js';
import type { Problems } from './problems.js';

export type Hooks = Partial<Record<string, string[]>>;

/** Which part of upstream is taken, and how it is adapted. The lock holds the same fields. */
export interface Filter {
  subdir?: string;
  include?: string[];
  exclude?: string[];
  submodules?: 'skip';
  /** Upstream's file, folder or glob, to its place in the package. A folder ends in a slash. */
  files?: Record<string, string>;
  /** The package owns its files, and not their folder. */
  shared?: true;
  replace?: ReplaceRule[];
  /** No file is executable, and links become files. */
  plainFiles?: true;
}

/** One package, with every default and inherited policy filled in. */
export interface PackageSpec {
  name: string;
  method: Method;
  /** Empty for a package to be found by name. Shorthands are expanded. It may hold credentials, so it is redacted before it is stored or shown. */
  remote: string;
  otherRemotes: string[];
  constraint?: Constraint;
  sha256?: string;
  /** The git remote whose tags are a download's versions. Absent where `version` is only a label. */
  releases?: string;
  /** Where `version` is a label: the git remote that tells which other versions there are. */
  otherReleases?: string;
  unpack?: boolean;
  ref?: string;
  update: 'stable' | 'unstable';
  branch?: string;
  tagPattern?: string;
  /** From the lock, not the manifest: the patterns of a recipe's releases, and releases that lack the library. */
  tagRules?: { only?: string[]; skipped?: string[] };
  /** From the lock too: whether the archives' releases count beside the tags, and the locked one if it has no tag. */
  untagged?: { asksArchives: boolean; locked?: { version: string; commit: string } };
  /** The folders that hold its code, in place of those that the ecosystem would find. */
  loadPath?: string[];
  prerelease: boolean;
  /** An SPDX expression. */
  license?: string;
  cpe?: string;
  /** Advisory id to the reason. */
  ignoredAdvisories: Map<string, string>;
  /** Relative to the manifest's folder. */
  path: string;
  filter: Filter;
  /** Where the manifest has a source of `files`, as FILE:LINE:COLUMN. */
  positionOf?(source: string): string;
  /** Package name to minimum version, or to "*". */
  requires: Map<string, string>;
  /**
   * A minimum version concerns two packages, and the setting with the higher `nearness` wins: 2 if the package sets it,
   * 1 if a group does, otherwise 0.
   */
  enforceMinVersion: { value: boolean; nearness: number };
  /** In seconds. */
  minReleaseAge: number;
  verifySignature: boolean;
  audit: boolean;
  /** The manifest does not declare it: the lock describes it, and another package requires it. */
  undeclared?: boolean;
  build: boolean | string;
  /** The package or its group says `build: false`, which also holds against `--build`. */
  neverBuild: boolean;
  hooks: Hooks;
  groups: string[];
  /** False when every group that holds it is disabled. Another package may still require it. */
  enabled: boolean;
}

export interface Group {
  packages: string[];
  enabled: boolean;
}

export interface Manifest {
  directory: string;
  /** Every folder in `directory` should be a package. False once a package there states its own `path`. */
  ownsDirectory: boolean;
  /** The file holds nothing at all, as after a mistaken `>` in the shell. */
  isBlank: boolean;
  ecosystem: string;
  /** The ecosystems' own top-level keys, as they were written. */
  sections: Record<string, unknown>;
  /** The spec for a package that the manifest does not declare. */
  defaults: PackageSpec;
  history: 'linear' | 'squash';
  commit: boolean;
  push: boolean;
  pinFile?: string;
  packages: Map<string, PackageSpec>;
  groups: Map<string, Group>;
  /** Archive name to address, in order of preference. */
  archives: Map<string, string>;
  hooks: Hooks;
}

/** The parts of the manifest's grammar that belong to sources and ecosystems. */
export interface ManifestRules {
  methods: Methods;
  /** Checks the ecosystems' own sections, and gives the package archives that they name. */
  readSections(sections: Record<string, unknown>, problems: Problems): Map<string, string>;
}

export function specOf(manifest: Manifest, name: string): PackageSpec {
  return manifest.packages.get(name) ?? manifest.defaults;
}
