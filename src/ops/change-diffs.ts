import { formatDiff } from '../git/diff-trees.js';
import { pagerOf } from '../git/host.js';
import { EMPTY_TREE, editTree, treeEntry } from '../git/trees.js';
import type { Placed } from '../plan/plan-changes.js';
import type { Step } from '../plan/step.js';
import { specOf } from '../state/manifest.js';
import { EspalierError } from '../support/errors.js';
import { toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { ApplyOptions } from './options.js';
import type { Prepared } from './prepare-plan.js';
import type { Frontend, Session } from './session.js';

/** What a step does to the repository's files. */
async function diffOfStep({ bench }: Session, { committed, result }: Step): Promise<string> {
  const inPlace = (placed: Placed | undefined) =>
    editTree(bench, EMPTY_TREE, placed ? [[toRaw(placed.path), treeEntry(placed.tree)]] : []);
  return (await formatDiff(bench.repo, await inPlace(committed), await inPlace(result), 'review')).toString();
}

export async function addDiffs(session: Session, steps: Step[]): Promise<void> {
  for (const step of steps) step.change.diff = await diffOfStep(session, step);
}

/** Marks the changes to review. Content that was accepted before, as in a saved plan or a rollback, needs `--audit`. */
export function markAudits({ project }: Session, { steps, subject }: Prepared, options: ApplyOptions): void {
  const byPolicy = (name: string) =>
    options.plan === undefined && subject === undefined && specOf(project.manifest, name).audit;
  for (const { change } of steps) {
    const { name, from, to } = change;
    if (to && from?.tree !== to.tree && (options.audit ?? byPolicy(name))) change.audit = true;
  }
}

/** The marked steps, once it is known that they can be reviewed. */
export function stepsToAudit({ steps }: Prepared, options: Frontend): Step[] {
  const audited = steps.filter(({ change }) => change.audit);
  if (audited.length === 0 || options.review) return audited;
  throw new EspalierError(
    'audit-needs-terminal',
    `audit is on for ${listSome(audited.map(({ change }) => change.name))}, and there is no terminal to review in`,
    [
      'Review with "espalier plan --diff --out FILE" and apply that with --plan FILE, or skip the audit with --no-audit.',
    ],
  );
}

export async function audit(session: Session, steps: Step[], { review }: Frontend): Promise<void> {
  for (const step of steps) {
    if (!(await review?.(step.change, await diffOfStep(session, step), await pagerOf(session.host)))) {
      throw new EspalierError('declined', `${step.change.name} was rejected: nothing was changed`);
    }
  }
}
