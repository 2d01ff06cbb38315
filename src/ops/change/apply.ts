import type { ExactPlan } from '../../state/plan-format.js';
import type { ApplyOptions, ApplyResult } from '../options.js';
import type { Frontend } from '../session.js';
import { goalOf } from './goal-of.js';
import { planAndApply } from './plan-and-apply.js';
import type { RunOptions } from './preview.js';

export function apply(options: ApplyOptions & Frontend = {}): Promise<ExactPlan & ApplyResult> {
  return planAndApply(options, { prepare: () => ({ goal: goalOf(options) }) });
}

/** Puts packages back to their locked content, without their local edits. */
export function reinstall(targets: string[], options: RunOptions): Promise<ApplyResult> {
  return planAndApply(options, { prepare: () => ({ goal: { kind: 'manifest', targets, reinstall: true } }) });
}
