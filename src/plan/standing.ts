import type { Placed } from '../git/plumbing/placed.js';

/** How a package lies in the host before a step. `committed` are its files in HEAD. */
export type Standing =
  | { kind: 'absent'; committed: undefined }
  /** Its files are gone from the work tree. */
  | { kind: 'deleted'; committed: Placed }
  /** `checkout` are the same files where they lie on disk. The user may have moved them without a commit. */
  | { kind: 'present'; committed: Placed; checkout: Placed }
  /** An earlier change waits for the user's commit, so the lock does not describe `committed`. */
  | { kind: 'staged'; committed: Placed | undefined; folder: string }
  /** If the submodule is populated, its files are already those that the step ends with. */
  | { kind: 'submodule'; committed: undefined; id: string; isPopulated: boolean };

export const ABSENT: Standing = { kind: 'absent', committed: undefined };

/** Files that lie on disk as they are committed. */
export function standingOf(committed: Placed | undefined): Standing {
  return committed ? { kind: 'present', committed, checkout: committed } : ABSENT;
}

export function isOnDisk({ kind }: Standing): boolean {
  return kind === 'present' || kind === 'staged';
}
