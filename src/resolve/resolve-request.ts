import type { Lock } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { DependencyChoice } from './libraries/dependency-choices.js';

/** A package that has been fetched, and that takes upstream's whole tree. */
export interface Arrival {
  treeish: string;
  lockedTree: string | undefined;
}

export interface ResolveRequest {
  manifest: Manifest;
  lock: Lock;
  /** Each locked package's tree at HEAD. */
  committed: Map<string, string | undefined>;
  /** Package names. With none, every package is a target. */
  targets: Set<string> | undefined;
  upgrade: boolean;
  followMovedTags: boolean;
  dependencyChoices?: Map<string, DependencyChoice>;
  /** Hears of each such package at once. `expected` is how many packages are fetched in all. */
  onArrival?: (arrival: Arrival, expected: number) => void;
}

export interface Resolution {
  /** The lock as it should be. */
  desired: Lock;
  downgrades: Set<string>;
  reasons: Map<string, string>;
}

export function whyRemoved(name: string, lock: Lock, manifest: Manifest): string {
  if (lock.get(name)?.dependency) return 'no longer required';
  return manifest.packages.has(name) ? 'its groups are disabled' : 'no longer in the manifest';
}
