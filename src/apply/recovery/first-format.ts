import type { Stage } from '../../git/plumbing/merge-trees.js';
import type { Step } from '../../plan/step.js';
import type { WrittenObjects } from '../commits/write-objects.js';
import type { TransactionSpec } from '../transaction-spec.js';
import type { Journal } from './journal.js';

/** The journal as the first release wrote it. An apply may have stopped under that release, and go on under this one. */
export interface FirstFormat extends Omit<Journal, 'format' | 'spec' | 'objects' | 'checkout'> {
  format: 1;
  recipe: Omit<TransactionSpec, 'steps'> & { steps: (Omit<Step, 'conflictEntries'> & { stages: Stage[] })[] };
  staged: WrittenObjects;
  skipLfs: boolean;
}

export function fromFirstFormat({ recipe, staged, skipLfs, ...rest }: FirstFormat): Journal {
  const steps = recipe.steps.map(({ stages, ...step }) => ({ ...step, conflictEntries: stages }));
  const checkout = { filtersOff: skipLfs ? ['lfs'] : [], ownFiltered: [] };
  return { ...rest, format: 2, spec: { ...recipe, steps }, objects: staged, checkout };
}
