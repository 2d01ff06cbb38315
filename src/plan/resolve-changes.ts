import { expandTargets } from '../resolve/expand-targets.js';
import { readChoices } from '../resolve/libraries/dependency-choices.js';
import { resolvePackages } from '../resolve/resolve-packages.js';
import type { Lock } from '../state/lock/lock.js';
import { sameEntry } from '../state/lock/lock.js';
import type { Change, KnownWarning } from '../state/plan-format.js';
import { sourceOf } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { listSome, plural } from '../support/text.js';
import type { EarlyReview } from './annotate/early-review.js';
import { warnOfUnmetTargets } from './annotate/warn-of-manifest.js';
import type { PlanContext } from './context.js';
import { planChanges } from './decide/plan-changes.js';
import type { PlannedChange } from './decide/planned-change.js';
import type { ManifestGoal, SavedGoal } from './goal.js';
import { locatePackages } from './observe/locate-packages.js';
import type { Observed } from './observe/observe.js';
import { checkSavedTrees, resolutionFromPlan } from './saved-plan.js';
import { isOnDisk } from './standing.js';

export function checkLocked(changes: Change[], lock: Lock): void {
  const changing = changes
    .filter(({ name, to }) => !sameEntry(lock.get(name), to))
    .map(({ action, name }) => `${action} ${name}`);
  if (changing.length === 0) return;
  throw new EspalierError(
    'lock-outdated',
    `the lock would change, and --locked forbids that: ${listSome(changing, 10)}`,
    ['Run "espalier apply" without --locked, and commit the result.'],
  );
}

/** What changes, and the packages as they were found on the way there. */
export interface DecidedChanges {
  observed: Observed;
  changes: PlannedChange[];
  /** The packages that the plan covers. Default: all. */
  targets: Set<string> | undefined;
}

/** Resolves the manifest, and decides what changes. */
export async function changesForManifest(
  context: PlanContext,
  byLock: Observed,
  goal: ManifestGoal,
  early?: EarlyReview,
): Promise<DecidedChanges> {
  const { manifest, lock } = context.project;
  const { upgrade = false, followMovedTags = false, chooseVersion } = goal;
  if (manifest.isBlank && lock.size > 0 && !goal.removed) {
    const file = sourceOf(context.project, context.project.manifestPath).file;
    throw new EspalierError('manifest-invalid', `${file} is empty, and the lock has ${plural(lock.size, 'package')}`, [
      `If it was emptied by mistake, bring it back: git restore --source=HEAD ${file}`,
      'To remove every package, write "packages: {}" in it.',
    ]);
  }
  const committed = new Map([...byLock.installed].map(([name, { tree }]) => [name, tree]));
  const targets = expandTargets(goal.targets, context.project);
  const resolution = await resolvePackages(
    { ...context, chooseVersion },
    {
      manifest,
      lock,
      committed,
      targets,
      upgrade,
      followMovedTags,
      dependencyChoices: readChoices(goal.dependencies),
      onArrival: (arrival, expected) => early?.add(arrival, expected),
    },
  ).finally(() => early?.settled());
  warnOfUnmetTargets(context, resolution.desired, { targets, removed: goal.removed });
  const reinstall = goal.reinstall ? targets : undefined;
  const isTarget = (name: string) => targets?.has(name) ?? true;
  const changing = (name: string) => {
    const { entry, standing } = present(byLock.installed.get(name), 'a locked package');
    const isRewritten = isTarget(name) && (goal.reinstall === true || !isOnDisk(standing));
    return isRewritten || !sameEntry(entry, resolution.desired.get(name));
  };
  const observed = await locatePackages(context, byLock, { changing, reach: 'upstream' });
  const changes = planChanges({ ...resolution, installed: observed.installed, targets, reinstall });
  return { observed, changes, targets };
}

/** Decides again what a saved plan had decided, once it is known to be meant for the state there is now. */
export async function changesForSavedPlan(
  context: PlanContext,
  byLock: Observed,
  { plan }: SavedGoal,
): Promise<DecidedChanges> {
  const { project, warn } = context;
  const resolution = resolutionFromPlan(plan, project);
  const targets = new Set(plan.changes.map(({ name }) => name));
  const observed = await locatePackages(context, byLock, { changing: (name) => targets.has(name), reach: 'upstream' });
  const { installed } = observed;
  checkSavedTrees(plan, installed);
  for (const warning of plan.warnings) warn(warning as KnownWarning);
  const discarding = plan.changes.filter(({ action, restore }) => action === 'reinstall' && !restore);
  const reinstall = new Set(discarding.map(({ name }) => name));
  const changes = planChanges({ ...resolution, installed, targets, reinstall });
  return { observed, changes, targets };
}
