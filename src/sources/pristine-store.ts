import type { LockEntry } from '../state/lock/lock.js';
import type { EspalierError } from '../support/errors.js';
import type { RawPath } from '../support/paths.js';

/** How far to look: in the user's repository alone, or then in the cache and upstream too. */
export type Reach = 'repository' | 'upstream';

export interface PristineRequest {
  reach: Reach;
  /** The host's commit whose patch file is tried. Default: HEAD. */
  commit?: string | null;
  /** Where upstream is. Default: as the manifest and the entry say. */
  remotes?: string[];
}

/**
 * How much of an entry's pristine tree was found. `tree`, where there is one, can be read in full. `failure` is why
 * upstream did not supply it.
 */
export type Pristine =
  | { kind: 'whole'; tree: string }
  /** The entry's tree can be listed, but files that the user has deleted have stand-ins in place of their content. */
  | { kind: 'outline'; tree: string; standIns: RawPath[]; failure: EspalierError | undefined }
  | { kind: 'missing'; tree: undefined; failure: EspalierError | undefined };

/** Puts pristine trees in the scratch repository. */
export interface PristineStore {
  find(name: string, entry: LockEntry, request: PristineRequest): Promise<Pristine>;
}

/** Throws unless the content of every file is at hand. */
export function insistOnWhole(pristine: Pristine): void {
  if (pristine.kind !== 'whole') throw pristine.failure ?? new Error('upstream was not asked for a pristine tree');
}
