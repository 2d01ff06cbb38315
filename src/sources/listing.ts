import { type LockEntry, versionLabel } from '../state/lock/lock.js';

/** A version, as seen from the locked one. */
export interface Point {
  version: string;
  commit?: string;
  /** In seconds. */
  time?: number;
  /** Commits, or else releases, that it has and the locked version lacks; and the reverse. */
  ahead?: number;
  behind?: number;
}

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

/** Times are in seconds. */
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
