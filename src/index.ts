import { apply as runApply } from './ops/apply.js';
import type { ApplyOptions, ApplyResult, PlanOptions } from './ops/options.js';
import { plan as runPlan } from './ops/plan.js';
import type { Plan } from './state/plan-format.js';

export type { ApplyOptions, ApplyResult, PlanOptions } from './ops/options.js';
export type { VersionChooser, VersionQuestion } from './sources/chooser.js';
export type { LockEntry } from './state/lock.js';
export type { Action, Change, Note, Plan, Warning } from './state/plan-format.js';
export { EspalierError } from './support/errors.js';

/** What `apply` would do. Changes nothing in the repository, and runs no hook. */
export function plan(options: PlanOptions = {}): Promise<Plan> {
  return runPlan(options);
}

/** Plans and carries out the plan, wholly or not at all. Rejects with an `EspalierError`. */
export function apply(options: ApplyOptions = {}): Promise<ApplyResult> {
  return runApply(options);
}
