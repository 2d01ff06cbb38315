import type { PlanRequest } from '../../plan/goal.js';
import { makePlan } from '../../plan/make-plan.js';
import type { ExactPlan } from '../../state/plan-format.js';
import type { PlanOptions } from '../options.js';
import type { Frontend } from '../session.js';
import { inSession, inWorkspace } from '../session.js';
import { goalOf } from './goal-of.js';
import { readProjectBeforeApply } from './unfinished-apply.js';

export function plan(options: PlanOptions & Frontend & { diff?: boolean } = {}): Promise<ExactPlan> {
  return inWorkspace(options, async (workspace) => {
    const { project, unfinished } = await readProjectBeforeApply(workspace);
    const request: PlanRequest = {
      goal: goalOf(options),
      diff: options.diff,
      purpose: unfinished ? 'show-during-apply' : 'show',
      warnings: unfinished && [unfinished],
    };
    return inSession(workspace, project, async (session) => (await makePlan(session, request)).plan);
  });
}
