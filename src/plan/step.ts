import type { Stage } from '../git/merge-trees.js';
import type { Change } from '../state/plan-format.js';
import type { Placed } from './plan-changes.js';

/** A change, with the trees that carry it out. Paths are from the top of the repository. */
export interface Step {
  change: Change;
  /** The package's files in HEAD, and the folder that holds them on disk. */
  committed?: Placed;
  checkout?: string;
  /** What the package becomes: upstream's files with the local edits merged in. Absent when its files go. */
  result?: Placed;
  /** The conflicts left in `result`, with paths relative to it. */
  stages: Stage[];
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
  return committed && checkout !== undefined ? { path: checkout, tree: committed.tree } : undefined;
}

export function samePlace(a: Placed | undefined, b: Placed | undefined): boolean {
  return a?.path === b?.path && a?.tree === b?.tree;
}

/** False for a step that changes only the lock. */
export function touchesFiles(step: Step): boolean {
  return (
    step.change.action === 'reinstall' ||
    (step.staged === true && step.change.from?.tree !== step.change.to?.tree) ||
    !samePlace(filesBefore(step), step.result) ||
    !samePlace(step.committed, step.result)
  );
}

export function foldersOf({ committed, checkout, result }: Step): string[] {
  return [...new Set([committed?.path, checkout, result?.path].filter((path) => path !== undefined))];
}
