import { expandTargets } from '../resolve/expand-targets.js';
import { resolvePackages } from '../resolve/resolve-packages.js';
import type { Lock } from '../state/lock/lock.js';
import { sameEntry } from '../state/lock/lock.js';
import type { Change, KnownWarning } from '../state/plan-format.js';
import { sourceOf } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { listSome, plural } from '../support/text.js';
import { warnOfUnmetTargets } from './annotate/warn-of-manifest.js';
import type { PlanContext } from './context.js';
import { planChanges } from './decide/plan-changes.js';
import type { ManifestGoal, SavedGoal } from './goal.js';
import type { Observed } from './observe/observe.js';
import { resolutionFromPlan } from './saved-plan.js';

function checkLocked(changes: Change[], lock: Lock): void {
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

/** Resolves the manifest, and decides what changes. */
export async function changesForManifest(
  context: PlanContext,
  { installed }: Observed,
  goal: ManifestGoal,
): Promise<Change[]> {
  const { manifest, lock, folder } = context.project;
  const { upgrade = false, followMovedTags = false, chooseVersion } = goal;
  if (manifest.isBlank && lock.size > 0 && !goal.removed) {
    const file = sourceOf(context.project, context.project.manifestPath).file;
    throw new EspalierError('manifest-invalid', `${file} is empty, and the lock has ${plural(lock.size, 'package')}`, [
      `If it was emptied by mistake, bring it back: git restore --source=HEAD ${file}`,
      'To remove every package, write "packages: {}" in it.',
    ]);
  }
  const committed = new Map([...installed].map(([name, found]) => [name, found.committed?.tree]));
  const targets = expandTargets(goal.targets, context.project);
  const resolution = await resolvePackages(
    { ...context, chooseVersion },
    { manifest, lock, committed, targets, upgrade, followMovedTags },
  );
  warnOfUnmetTargets(context, resolution.desired, { targets, removed: goal.removed });
  const reinstall = goal.reinstall ? targets : undefined;
  const changes = planChanges({ ...resolution, installed, folder, targets, reinstall });
  if (goal.locked) checkLocked(changes, lock);
  return changes;
}

/** Decides again what a saved plan had decided, once it is known to be meant for the state there is now. */
export function changesForSavedPlan(
  { project, warn }: PlanContext,
  { installed }: Observed,
  goal: SavedGoal,
): Change[] {
  const { plan } = goal;
  const resolution = resolutionFromPlan(plan, project, installed);
  for (const warning of plan.warnings) warn(warning as KnownWarning);
  const targets = new Set(plan.changes.map(({ name }) => name));
  const discarding = plan.changes.filter(({ action, restore }) => action === 'reinstall' && !restore);
  const reinstall = new Set(discarding.map(({ name }) => name));
  const changes = planChanges({ ...resolution, installed, folder: project.folder, targets, reinstall });
  if (goal.locked) checkLocked(changes, project.lock);
  return changes;
}
