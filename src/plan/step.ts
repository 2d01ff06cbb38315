import type { Stage } from '../git/plumbing/merge-trees.js';
import type { Placed } from '../git/plumbing/placed.js';
import { areaOf, samePlace } from '../git/plumbing/placed.js';
import type { Lock } from '../state/lock/lock.js';
import { sameEntry, setEntry } from '../state/lock/lock.js';
import type { Change } from '../state/plan-format.js';
import type { Area } from '../support/footprint.js';
import { Footprint } from '../support/footprint.js';
import { joinPath, toRaw } from '../support/paths.js';
import type { PlannedChange } from './decide/planned-change.js';
import type { Standing } from './standing.js';

/** A change, with the trees that carry it out. `result` is what the package becomes. */
export type Step = { change: PlannedChange; before: Standing } & StepResult;

type StepResult =
  /** The package ends with no files. */
  | { kind: 'clear'; result: undefined }
  /** Upstream's files or the user's, as they are. Without `hasPristine`, history gets `result` alone. */
  | { kind: 'place'; result: Placed; hasPristine: boolean }
  /** Files that the package has had before, in a rollback. */
  | { kind: 'return'; result: Placed; hasPristine: boolean }
  /** Upstream's files with the edits merged in. Without `hasBase`, the version that those were made to was lost. */
  | { kind: 'merge'; result: Placed; hasBase: boolean }
  /** `stages` are relative to `result`. `withoutMarkers` is the result with the user's side of each conflict. */
  | { kind: 'conflict'; result: Placed; hasBase: boolean; stages: Stage[]; withoutMarkers: string };

/** The package's files where they lie on disk. */
export function filesBefore({ before, result }: Step): Placed | undefined {
  if (before.kind === 'submodule') return before.isPopulated ? result : undefined;
  if (before.kind === 'staged') return before.committed;
  return before.kind === 'present' ? before.checkout : undefined;
}

/** The sides of each conflict, with paths from the top of the repository. */
export function conflictsOf(steps: Step[]): Stage[] {
  return steps.flatMap((step) =>
    step.kind === 'conflict'
      ? step.stages.map((stage) => ({ ...stage, path: joinPath(toRaw(step.result.path), stage.path) }))
      : [],
  );
}

export function lacksBase(step: Step): boolean {
  return (step.kind === 'merge' || step.kind === 'conflict') && !step.hasBase;
}

/** Whether a package that had only some files of a folder comes to own a whole one. */
export function stopsSharing({ before, result }: Step): boolean {
  return before.committed?.files !== undefined && result !== undefined && result.files === undefined;
}

/** False for a step that changes only the lock. */
export function touchesFiles(step: Step): boolean {
  const { change, before, result } = step;
  return (
    change.action === 'reinstall' ||
    stopsSharing(step) ||
    (before.kind === 'staged' && change.from?.tree !== change.to?.tree) ||
    !samePlace(filesBefore(step), result) ||
    !samePlace(before.committed, result)
  );
}

function areasBefore(step: Step): Area[] {
  const { change, before } = step;
  // A package that is only staged has no files in HEAD to tell by.
  if (before.kind === 'staged' && !before.committed && !change.from?.shared) return [{ folder: toRaw(before.folder) }];
  return [before.committed, filesBefore(step)].flatMap((place) => (place ? areaOf(place) : []));
}

function areasAfter(step: Step): Area[] {
  if (!step.result) return [];
  return [areaOf(step.result), { files: step.result.files ? conflictsOf([step]).map(({ path }) => path) : [] }];
}

export function footprintBefore(steps: Step[]): Footprint {
  return Footprint.of(steps.flatMap(areasBefore));
}

export function footprintAfter(steps: Step[]): Footprint {
  return Footprint.of(steps.flatMap(areasAfter));
}

/** All that the steps may touch. */
export function scopeOf(steps: Step[]): Footprint {
  return Footprint.of([...steps.flatMap(areasBefore), ...steps.flatMap(areasAfter)]);
}

export function lockAfter(lock: Lock, steps: { change: Change }[]): Lock {
  const after = new Map(lock);
  for (const { change } of steps) setEntry(after, change.name, change.to);
  return after;
}

/** False for a step that only brings back files which HEAD already holds. */
export function needsCommit({ change, before, result }: Step, committedLock: Lock): boolean {
  return !samePlace(before.committed, result) || !sameEntry(committedLock.get(change.name), change.to);
}
