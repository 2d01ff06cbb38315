import type { CheckoutRules } from '../../git/host/checkout-rules.js';
import type { Stage } from '../../git/plumbing/merge-trees.js';
import type { Placed } from '../../git/plumbing/placed.js';
import type { Standing } from '../../plan/standing.js';
import { ABSENT } from '../../plan/standing.js';
import type { Step } from '../../plan/step.js';
import type { WrittenObjects } from '../commits/write-objects.js';
import type { TransactionSpec } from '../transaction-spec.js';

/* The parts of a journal that earlier releases wrote otherwise. An apply may stop under one release, and go on under another. */

interface OlderStep {
  change: Step['change'];
  committed?: Placed;
  checkout?: string;
  result?: Placed;
  conflictEntries: Stage[];
  gitlink?: { id: string; populated: boolean };
  baseMissing?: boolean;
  pristineMissing?: boolean;
  withoutMarkers?: string;
  returning?: boolean;
  staged?: boolean;
}

export interface FirstFormat {
  format: 1;
  recipe: Omit<TransactionSpec, 'steps'> & { steps: (Omit<OlderStep, 'conflictEntries'> & { stages: Stage[] })[] };
  staged: WrittenObjects;
  skipLfs: boolean;
}

export interface SecondFormat {
  format: 2;
  spec: Omit<TransactionSpec, 'steps'> & { steps: OlderStep[] };
  objects: WrittenObjects;
  checkout: CheckoutRules;
}

export function fromFirstFormat({ recipe, staged, skipLfs }: FirstFormat): SecondFormat {
  const steps = recipe.steps.map(({ stages, ...step }) => ({ ...step, conflictEntries: stages }));
  const checkout = { filtersOff: skipLfs ? ['lfs'] : [], ownFiltered: [] };
  return { format: 2, spec: { ...recipe, steps }, objects: staged, checkout };
}

function standingIn({ committed, checkout, gitlink, staged }: OlderStep): Standing {
  if (gitlink) return { kind: 'submodule', committed: undefined, id: gitlink.id, isPopulated: gitlink.populated };
  if (checkout === undefined) return committed ? { kind: 'deleted', committed } : ABSENT;
  if (staged || !committed) return { kind: 'staged', committed, folder: checkout };
  return { kind: 'present', committed, checkout: { ...committed, path: checkout } };
}

function fromOlderStep(step: OlderStep): Step {
  const { change, result, conflictEntries: stages } = step;
  const before = standingIn(step);
  if (!result) return { kind: 'clear', change, before, result };
  const withoutMarkers = step.withoutMarkers ?? result.tree;
  if (stages.length > 0)
    return { kind: 'conflict', change, before, result, stages, withoutMarkers, hasBase: !step.baseMissing };
  return { kind: step.returning ? 'return' : 'place', change, before, result, hasPristine: !step.pristineMissing };
}

export function fromSecondFormat({ spec }: SecondFormat): { format: 3; spec: TransactionSpec } {
  return { format: 3, spec: { ...spec, steps: spec.steps.map(fromOlderStep) } };
}
