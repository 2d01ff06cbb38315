import type { ExactChange } from '../../state/plan-format.js';

declare const PLANNED: unique symbol;

/** A change that the planner has decided on. A step holds no other, and nothing outside `plan/` imports this file. */
export type PlannedChange = ExactChange & { readonly [PLANNED]: true };

export function planned(change: ExactChange): PlannedChange {
  return change as PlannedChange;
}
