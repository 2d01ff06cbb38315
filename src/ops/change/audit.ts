import { pagerOf } from '../../git/host/host.js';
import { diffOfStep } from '../../plan/annotate/annotate.js';
import type { FinishedPlan } from '../../plan/goal.js';
import type { Step } from '../../plan/step.js';
import { EspalierError } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import type { Frontend, Session } from '../session.js';

/** The marked steps, once it is known that they can be reviewed. */
export function stepsToAudit({ steps }: FinishedPlan, options: Frontend): Step[] {
  const audited = steps.filter(({ change }) => change.audit);
  if (audited.length === 0 || options.review) return audited;
  throw new EspalierError(
    'audit-needs-terminal',
    `audit is on for ${listSome(audited.map(({ change }) => change.name))}, and there is no terminal to review in`,
    ['To see the diffs, run again with --dry-run --diff. To go ahead after that, run again with --no-audit.'],
  );
}

export async function audit(session: Session, steps: Step[], { review }: Frontend): Promise<void> {
  for (const step of steps) {
    if (!(await review?.(step.change, await diffOfStep(session.scratchRepo, step), await pagerOf(session.host)))) {
      throw new EspalierError('declined', `${step.change.name} was rejected: nothing was changed`);
    }
  }
}
