import type { CheckoutRules } from '../git/host/checkout-rules.js';
import { PLAIN_CHECKOUT } from '../git/host/checkout-rules.js';
import type { LockEntry } from '../state/lock/lock.js';
import type { Change, Plan, Warning } from '../state/plan-format.js';
import { isEdited } from '../state/project.js';
import { collectWarnings } from '../state/warnings.js';
import { unreachable } from '../support/invariants.js';
import { compareText } from '../support/text.js';
import { withAuditMarks, withCountsAndNotes, withDiffs } from './annotate/annotate.js';
import { warnOfEditsLeftBehind } from './annotate/edits-left-behind.js';
import { warnOfCredentials, warnOfHiddenManifest, warnOfStagedWork } from './annotate/warn-of-manifest.js';
import { checkDestinations } from './check/check-destinations.js';
import { warningsOfWorkTree } from './check/check-work-tree.js';
import { inspectCheckout } from './check/inspect-checkout.js';
import { refuseMovedFolders } from './check/refuse-moved.js';
import { refuseTakeovers } from './check/refuse-takeover.js';
import type { PlanContext } from './context.js';
import { headTreeOf } from './context.js';
import { recordingChange } from './decide/given-state.js';
import type { FileWrite } from './generate/file-write.js';
import { generateFiles } from './generate/generate-files.js';
import type { FinishedPlan, Goal, PlanRequest } from './goal.js';
import { buildSteps } from './merge/build-steps.js';
import { restoreSteps } from './merge/restore-steps.js';
import type { Observed } from './observe/observe.js';
import { findPristineInHost } from './observe/pristine.js';
import { observePackages } from './observe/recognise-moves.js';
import { changesForManifest, changesForSavedPlan } from './resolve-changes.js';
import { basisOf } from './saved-plan.js';
import type { Step } from './step.js';

/** Resolves, decides and merges: from the goal to the trees that each package ends with. */
async function stepsFor(context: PlanContext, observed: Observed, request: PlanRequest): Promise<Step[]> {
  const { goal, onConflict, commit = context.project.manifest.commit } = request;
  const merged = async (changes: Change[], saved?: Plan) => {
    const steps = await buildSteps(context, changes, observed.installed, onConflict);
    if (steps.length > 0) warnOfCredentials(context);
    if (steps.length > 0 && commit) warnOfStagedWork(context, observed, changes);
    await warnOfEditsLeftBehind(context, steps);
    return withCountsAndNotes(context, steps, saved);
  };
  switch (goal.kind) {
    case 'manifest':
      return merged(await changesForManifest(context, observed, goal));
    case 'saved':
      return merged(changesForSavedPlan(context, observed, goal), goal.plan);
    case 'restore':
      return restoreSteps(context, observed, goal);
    case 'record':
      return [...goal.packages].map(([name, recorded]) => ({
        change: recordingChange(name, context.project.lock.get(name), recorded),
        ...recorded.found,
        result: recorded.files,
        conflictEntries: [],
      }));
    default:
      return unreachable(goal);
  }
}

/** Refuses steps that would write where they must not, and works out how their files are to be written. */
async function checkSteps(
  context: PlanContext,
  observed: Observed,
  steps: Step[],
  request: PlanRequest,
): Promise<CheckoutRules> {
  if (steps.length === 0) return PLAIN_CHECKOUT;
  const headTree = await headTreeOf(context);
  if (request.purpose !== 'show-during-apply') await refuseTakeovers(context, steps);
  // Recorded files are in place already, and halfway through an apply the work tree says nothing.
  if (request.goal.kind !== 'record' && request.purpose !== 'show-during-apply') {
    await refuseMovedFolders(context, observed, steps);
    await checkDestinations({ ...context, headTree }, steps);
  }
  await warnOfHiddenManifest(context);
  return inspectCheckout(context, steps, headTree);
}

async function filesFor(context: PlanContext, observed: Observed, steps: Step[], goal: Goal): Promise<FileWrite[]> {
  const { manifest } = goal.kind === 'restore' ? goal : context.project;
  const drop = goal.kind === 'restore' && goal.untrack.lock;
  return generateFiles(context, observed, steps, { manifest, drop });
}

function inOrder(warnings: Warning[]): Warning[] {
  return warnings.toSorted((a, b) => compareText(a.package ?? '', b.package ?? '') || compareText(a.code, b.code));
}

/** The one planner: observe, resolve, decide, merge, annotate. Nothing in the repository changes. */
export async function makePlan(given: PlanContext, request: PlanRequest): Promise<FinishedPlan> {
  const warnings = collectWarnings(request.warnings);
  const findPristine = (name: string, entry: LockEntry) => findPristineInHost(given, name, entry);
  const context = { ...given, warn: warnings.warn, findPristine };
  const { project, scratchRepo } = context;
  const { goal } = request;

  const observed = goal.kind === 'record' ? goal.observed : await observePackages(context);
  const marked = withAuditMarks(project.manifest, await stepsFor(context, observed, request), request);
  const checkout = await checkSteps(context, observed, marked, request);
  const steps = request.diff ? await withDiffs(scratchRepo, marked) : marked;
  const generated = await filesFor(context, observed, steps, goal);
  const extra =
    goal.kind === 'record' ? goal.files.filter(({ path }) => !generated.some((file) => file.path === path)) : [];

  const changes = steps.map(({ change }) => change);
  const named = [...generated, ...extra.filter((file) => file.package)].map(({ path }) => path);
  const files = isEdited(project) ? [project.manifestPath, ...named] : named;
  const obstacles = request.purpose === 'show' ? await warningsOfWorkTree(context, steps) : [];
  const plan: Plan = {
    format: 1,
    changes,
    warnings: [...inOrder(warnings.list()), ...obstacles],
    ...(files.length > 0 && { files }),
    basis: basisOf(project, observed.installed, changes),
  };
  return {
    goal,
    project,
    plan,
    steps,
    generated: [...generated, ...extra],
    checkout,
    committedLock: observed.committedLock,
  };
}
