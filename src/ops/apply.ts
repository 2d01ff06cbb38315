import { mutate } from './execute.js';
import type { ApplyResult } from './options.js';
import { type PrepareOptions, preparePlan } from './prepare-plan.js';
import type { Frontend } from './session.js';

export function apply(options: PrepareOptions & Frontend = {}): Promise<ApplyResult> {
  return mutate(options, { prepare: (session) => preparePlan(session, options) });
}
