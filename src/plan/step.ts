import type { Stage } from '../git/plumbing/merge-trees.js';
import type { Placed } from '../git/plumbing/placed.js';
import { ownFiles, samePlace } from '../git/plumbing/placed.js';
import type { Lock } from '../state/lock/lock.js';
import { sameEntry, setEntry } from '../state/lock/lock.js';
import type { Change } from '../state/plan-format.js';
import { fromRaw, joinPath } from '../support/paths.js';

/** A change, with the trees that carry it out. Paths are from the top of the repository. */
export interface Step {
  change: Change;
  /** The package's files in HEAD, and the folder that holds them on disk. */
  committed?: Placed;
  checkout?: string;
  /** What the package becomes: upstream's files with the local edits merged in. Absent when its files go. */
  result?: Placed;
  /** The conflicts left in `result`, with paths relative to it. */
  conflictEntries: Stage[];
  /** The package is a submodule in HEAD. If that is `populated`, its files are already those of `result`. */
  gitlink?: { id: string; populated: boolean };
  /** The merge had to do without the pristine version that the edits were made to. */
  baseMissing?: boolean;
  /** The new pristine version is not at hand, so history gets `result` alone. */
  pristineMissing?: boolean;
  /** `result` with the user's side of each conflict, in place of the markers. */
  withoutMarkers?: string;
  /** A rollback brings the package back to a folder that it has had before. */
  returning?: boolean;
  /** The files that `change.from` describes are staged, and are not `committed`. */
  staged?: boolean;
}

export function filesBefore({ committed, checkout, gitlink, result }: Step): Placed | undefined {
  if (gitlink?.populated) return result;
  return committed && checkout !== undefined ? { ...committed, path: checkout } : undefined;
}

/** Whether a package that had only some files of a folder comes to own a whole one. */
export function stopsSharing({ committed, result }: Step): boolean {
  return committed?.files !== undefined && result !== undefined && result.files === undefined;
}

/** False for a step that changes only the lock. */
export function touchesFiles(step: Step): boolean {
  return (
    step.change.action === 'reinstall' ||
    stopsSharing(step) ||
    (step.staged === true && step.change.from?.tree !== step.change.to?.tree) ||
    !samePlace(filesBefore(step), step.result) ||
    !samePlace(step.committed, step.result)
  );
}

/** The paths that a step may touch: whole folders, or a shared package's own files. */
export function scopeOf(step: Step): string[] {
  const { committed, checkout, result, conflictEntries } = step;
  const places = [committed, filesBefore(step), result].flatMap((place) => place ?? []);
  const paths = places.flatMap((place) =>
    place.files ? ownFiles(place).map(({ path }) => fromRaw(path)) : place.path,
  );
  const conflicts = result?.files ? conflictEntries.map(({ path }) => joinPath(result.path, fromRaw(path))) : [];
  // A package that is only staged has no files in HEAD to tell by.
  const staged = checkout !== undefined && !committed && !step.change.from?.shared ? [checkout] : [];
  return [...new Set([...paths, ...conflicts, ...staged])];
}

export function lockAfter(lock: Lock, steps: Pick<Step, 'change'>[]): Lock {
  const after = new Map(lock);
  for (const { change } of steps) setEntry(after, change.name, change.to);
  return after;
}

/** False for a step that only brings back files which HEAD already holds. */
export function needsCommit(step: Step, committedLock: Lock): boolean {
  return !samePlace(step.committed, step.result) || !sameEntry(committedLock.get(step.change.name), step.change.to);
}
