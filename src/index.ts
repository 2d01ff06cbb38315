import { apply as runApply } from './ops/change/apply.js';
import { plan as runPlan } from './ops/change/plan.js';
import type { ApplyOptions, ApplyResult, PlanOptions } from './ops/options.js';
import type { Plan } from './state/plan-format.js';
import { EspalierError as InternalError } from './support/errors.js';

export type { ApplyOptions, ApplyResult, PlanOptions } from './ops/options.js';
export type { VersionChooser, VersionQuestion } from './sources/chooser.js';
export type { LockEntry } from './state/lock/lock.js';
export type { Action, Change, Note, Plan, Warning } from './state/plan-format.js';

/** `code` is left open here, since later releases add codes, and a version chooser may throw its own. */
export interface EspalierError extends Error {
  readonly code: string;
  readonly hints: string[];
}

export const EspalierError = InternalError as new (
  code: string,
  message: string,
  hints?: string[],
  cause?: unknown,
) => EspalierError;

/** What `apply` would do. Changes nothing in the repository, and runs no hook. */
export function plan(options: PlanOptions = {}): Promise<Plan> {
  return runPlan(options);
}

/** Plans and carries out the plan, wholly or not at all. Rejects with an `EspalierError`. */
export function apply(options: ApplyOptions = {}): Promise<ApplyResult> {
  return runApply(options);
}
