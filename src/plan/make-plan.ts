import type { CheckoutRules } from '../git/host/checkout-rules.js';
import { PLAIN_CHECKOUT } from '../git/host/checkout-rules.js';
import type { ExactPlan, Warning } from '../state/plan-format.js';
import { isEdited } from '../state/project.js';
import { collectWarnings } from '../state/warnings.js';
import { unreachable } from '../support/invariants.js';
import { compareText } from '../support/text.js';
import { withAuditMarks, withCountsAndNotes, withDiffs } from './annotate/annotate.js';
import { EarlyReview } from './annotate/early-review.js';
import { warnOfEditsLeftBehind } from './annotate/edits-left-behind.js';
import { warnOfOldVersion } from './annotate/old-version-names.js';
import { warnOfCredentials, warnOfHiddenManifest, warnOfStagedWork } from './annotate/warn-of-manifest.js';
import { warnOfOwners } from './annotate/warn-of-owners.js';
import { warnOfRules } from './annotate/warn-of-rules.js';
import { checkDestinations } from './check/check-destinations.js';
import { warningsOfWorkTree } from './check/check-work-tree.js';
import { inspectCheckout } from './check/inspect-checkout.js';
import { refuseMoved } from './check/refuse-moved.js';
import { warnOfNames } from './check/warn-of-names.js';
import type { PlanContext } from './context.js';
import { headTreeOf } from './context.js';
import { recordingChange } from './decide/given-state.js';
import { checkClaims } from './decide/plan-changes.js';
import type { FileWrite } from './generate/file-write.js';
import { generateFiles } from './generate/generate-files.js';
import type { FinishedPlan, Goal, ManifestGoal, PlanRequest, RecordGoal, RestoreGoal, SavedGoal } from './goal.js';
import { buildSteps } from './merge/build-steps.js';
import { restoreSteps } from './merge/restore-steps.js';
import { locatePackages } from './observe/locate-packages.js';
import type { Observed } from './observe/observe.js';
import { observe } from './observe/observe.js';
import { withPristineStore } from './observe/pristine.js';
import { changesForManifest, changesForSavedPlan, checkLocked } from './resolve-changes.js';
import { basisOf } from './saved-plan.js';
import type { Step } from './step.js';
import { lockAfter } from './step.js';

/** The steps that reach a goal, and the state in which the packages were found. */
interface Route {
  observed: Observed;
  steps: Step[];
}

/** Halfway through an apply, the work tree says nothing about where a package is. */
function checksWorkTree({ purpose }: PlanRequest): boolean {
  return purpose !== 'show-during-apply';
}

/** Resolves, decides and merges: from the manifest or a saved plan to the trees that each package ends with. */
async function routeForward(
  context: PlanContext,
  goal: ManifestGoal | SavedGoal,
  request: PlanRequest,
): Promise<Route> {
  const { onConflict, commit = context.project.manifest.commit } = request;
  const byLock = await observe(context);
  const early = new EarlyReview(context);
  const { observed, changes, targets } = await (goal.kind === 'saved'
    ? changesForSavedPlan(context, byLock, goal)
    : changesForManifest(context, byLock, goal, early));
  const staying = new Map(changes.map(({ name, to }) => [name, to !== null]));
  if (checksWorkTree(request))
    await refuseMoved(context, observed.installed, (name) => staying.get(name) ?? targets?.has(name) ?? true);
  const steps = await buildSteps(context, changes, observed.installed, onConflict);
  // Only now is it known which of upstream's files each shared package has.
  checkClaims(lockAfter(context.project.lock, steps), context.project.folder);
  if (goal.locked)
    checkLocked(
      steps.map(({ change }) => change),
      context.project.lock,
    );
  if (steps.length > 0) warnOfCredentials(context);
  if (steps.length > 0 && commit) warnOfStagedWork(context, observed, changes);
  await warnOfEditsLeftBehind(context, steps);
  for (const step of steps) {
    await warnOfRules(context, step);
    await warnOfOldVersion(context, step);
  }
  return {
    observed,
    steps: await withCountsAndNotes(context, { steps, observed, early }, request),
  };
}

async function routeBack(context: PlanContext, goal: RestoreGoal): Promise<Route> {
  const changing = (name: string) => goal.packages.has(name);
  const observed = await locatePackages(context, await observe(context), { changing, reach: 'repository' });
  const steps = await restoreSteps(context, observed, goal);
  const written = new Set(steps.flatMap(({ change, result }) => (result ? change.name : [])));
  await refuseMoved(context, observed.installed, (name) => written.has(name));
  return { observed, steps };
}

function recordingSteps({ project }: PlanContext, { packages }: RecordGoal): Step[] {
  return [...packages].map(([name, recorded]): Step => {
    const { found: before, files: result } = recorded;
    const change = recordingChange(name, project.lock.get(name), recorded);
    return result
      ? { kind: 'place', change, before, result, hasPristine: false }
      : { kind: 'clear', change, before, result };
  });
}

async function routeTo(context: PlanContext, request: PlanRequest): Promise<Route> {
  const { goal } = request;
  switch (goal.kind) {
    case 'manifest':
    case 'saved':
      return routeForward(context, goal, request);
    case 'restore':
      return routeBack(context, goal);
    case 'record':
      return { observed: goal.observed, steps: recordingSteps(context, goal) };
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
  // Recorded files are in place already.
  if (request.goal.kind !== 'record' && checksWorkTree(request))
    await checkDestinations({ ...context, headTree }, steps);
  for (const step of steps) await warnOfOwners(context, step, observed.installed.get(step.change.name));
  await warnOfHiddenManifest(context);
  await warnOfNames(context, steps, headTree);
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
  const context = withPristineStore({ ...given, warn: warnings.warn });
  const { project, scratchRepo } = context;
  const { goal } = request;

  const { observed, steps: unmarked } = await routeTo(context, request);
  const marked = withAuditMarks(project.manifest, unmarked, request);
  const checkout = await checkSteps(context, observed, marked, request);
  const steps = request.diff ? await withDiffs(scratchRepo, marked) : marked;
  const generated = await filesFor(context, observed, steps, goal);
  const extra =
    goal.kind === 'record' ? goal.files.filter(({ path }) => !generated.some((file) => file.path === path)) : [];

  const changes = steps.map(({ change }) => change);
  const named = [...generated, ...extra.filter((file) => file.package)].map(({ path }) => path);
  const files = isEdited(project) ? [project.manifestPath, ...named] : named;
  const obstacles = request.purpose === 'show' ? await warningsOfWorkTree(context, steps) : [];
  const plan: ExactPlan = {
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
