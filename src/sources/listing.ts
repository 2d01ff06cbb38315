import { type LockEntry, versionLabel } from '../state/lock/lock.js';

/** A version, as seen from the locked one. */
export interface Point {
  version: string;
  commit?: string;
  /** In seconds. */
  time?: number;
  /**
   * `ahead` counts the commits that this version has and the locked one lacks, and `behind` the reverse. A source
   * without commits counts releases.
   */
  ahead?: number;
  behind?: number;
}

/** The newest versions that upstream has, beside the locked one. */
export interface Latest {
  current: Point;
  stable: Point | null;
  unstable: Point | null;
  /** What an upgrade would take. Null if it would stay. */
  wanted: Point | null;
  /** Why nothing is known of newer versions. */
  notChecked?: string;
}

export function notChecked(locked: LockEntry, reason: string): Latest {
  return { current: { version: versionLabel(locked) }, stable: null, unstable: null, wanted: null, notChecked: reason };
}

/** All the releases and branches that a remote offers. Times are in seconds. */
export interface Listing {
  /** Highest first. Tags that `stable` passes over come last. */
  releases: {
    version: string;
    commit?: string;
    time?: number;
    prerelease: boolean;
    allowed: boolean;
    locked: boolean;
    caution?: 'deprecated' | 'yanked';
  }[];
  branches: { name: string; commit: string; time?: number; default: boolean; locked: boolean }[];
}
