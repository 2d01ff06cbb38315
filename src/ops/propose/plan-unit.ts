import type { PullRequestText } from '../../forge/forge.js';
import type { FinishedPlan, ManifestGoal } from '../../plan/goal.js';
import { makePlan } from '../../plan/make-plan.js';
import { lacksBase } from '../../plan/step.js';
import { type LockEntry, sameEntry, versionLabel } from '../../state/lock/lock.js';
import type { Warning } from '../../state/plan-format.js';
import { type EspalierError, isTolerable } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import type { Session } from '../session.js';
import type { BranchNaming } from './branch-naming.js';
import { digestOf } from './commit-marks.js';
import { type ChangeStory, storyOf } from './describe-change.js';
import type { Unit } from './find-units.js';
import type { WantedProposal } from './proposal-state.js';
import { recordedChanges, withMarks } from './request-marks.js';
import { noticesInHead } from './write-proposal.js';

export interface UnitPlanOptions extends Pick<ManifestGoal, 'chooseVersion' | 'followMovedTags'> {
  notices?: string;
  describe(name: string, stories: ChangeStory[], warnings: Warning[]): PullRequestText;
}

/** A unit's plan, or why it has none. */
export interface PlannedUnit {
  unit: Unit;
  text: PullRequestText;
  outcome: { finished: FinishedPlan; digest: string } | { failure: EspalierError };
}

export function messageWithHints({ message, hints }: EspalierError): string {
  return [message, ...hints].join('\n');
}

export async function planUnit(session: Session, unit: Unit, options: UnitPlanOptions): Promise<PlannedUnit> {
  const { name, targets } = unit;
  const { chooseVersion, followMovedTags, notices, describe } = options;
  try {
    if (unit.failure) throw unit.failure;
    const goal = { kind: 'manifest' as const, targets, upgrade: true, chooseVersion, followMovedTags };
    const planned = await makePlan(session, { goal, purpose: 'apply', commit: false, fetchesCommits: true });
    const finished = { ...planned, steps: planned.steps.filter(({ change }) => !sameEntry(change.from, change.to)) };
    const stories = await Promise.all(finished.steps.map((step) => storyOf(session, step)));
    const warnings = finished.plan.warnings.filter((warning) => warning.package);
    const digest = digestOf(finished.steps, await noticesInHead(session, notices));
    return { unit, text: describe(name, stories, warnings), outcome: { finished, digest } };
  } catch (failure) {
    if (!isTolerable(failure)) throw failure;
    return { unit, text: describe(name, [], []), outcome: { failure } };
  }
}

function conflictOf({ steps }: FinishedPlan, { targets }: Unit): string | undefined {
  const withoutBase = steps.filter(lacksBase).map(({ change }) => change.name);
  if (withoutBase.length > 0)
    return `your edits to ${listSome(withoutBase)} cannot be merged, because the version they were made to is neither in this repository nor upstream; in a clone that has it, run: espalier repair ${withoutBase.join(' ')}`;
  const conflicting = steps.filter(({ kind }) => kind === 'conflict');
  const named = conflicting.map(({ change }) => `${change.name} (${listSome(change.conflicts)})`);
  const command = `espalier upgrade ${targets.join(' ')} --on-conflict=markers`;
  return conflicting.length > 0
    ? `local edits conflict in ${named.join(', ')}; to resolve them, run: ${command}`
    : undefined;
}

export function asWantedProposal({ unit, text, outcome }: PlannedUnit, naming: BranchNaming): WantedProposal {
  const { name, targets, changing } = unit;
  const included = naming.groups.includes(name) ? [...targets, ...changing] : targets;
  const common = { name, names: naming.namesOf(name), includes: included.filter((target) => target !== name), ...text };
  if ('failure' in outcome)
    return { ...common, changes: [], kind: 'failed', message: messageWithHints(outcome.failure) };
  const { finished, digest } = outcome;
  const label = (entry: LockEntry | null) => (entry ? versionLabel(entry) : '');
  const changes = recordedChanges(
    finished.steps.map(({ change }) => ({ name: change.name, from: label(change.from), to: label(change.to) })),
  );
  const described = { ...common, changes, body: withMarks(text.body, { ...naming.scope, name }, changes) };
  const message = conflictOf(finished, unit);
  return message ? { ...described, kind: 'conflict', message } : { ...described, kind: 'ready', digest };
}
