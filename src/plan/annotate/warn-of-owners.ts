import { areaOf, filesOf } from '../../git/plumbing/placed.js';
import { lockedFootprint } from '../../state/check-values.js';
import { Footprint } from '../../support/footprint.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { Step } from '../step.js';

/** Names the files that a step gives to a package or takes from it, and leaves on disk as they are. */
export async function warnOfOwners(context: PlanContext, step: Step, found: Installed | undefined): Promise<void> {
  const { scratchRepo, project, warn } = context;
  const { name, from, to } = step.change;
  if (!from || !found || !(found.leftOut.length > 0 || from.shared || to?.shared)) return;
  const after = lockedFootprint(project.folder, to ? [to] : []);
  const warnOf = (paths: Iterable<RawPath>, among: Footprint, what: string) => {
    const files = [...new Set(paths)].filter((path) => among.contains(path)).map(fromRaw);
    if (files.length > 0)
      warn({ code: 'owner-changed', package: name, message: `${what}: ${files.join(', ')}`, files });
  };

  const onDiskAfter = [...found.leftOut, ...(to ? (await filesOf(scratchRepo, [step.result])).keys() : [])];
  const leaving = Footprint.of([{ files: onDiskAfter }]).minus(after);
  warnOf(
    onDiskAfter,
    leaving,
    'these files leave the package and stay where they are, so upgrades no longer reach them',
  );

  // A file that the user moved has been the package's all along. A file that the lock failed to list is new to it.
  const owned = lockedFootprint(project.folder, [{ path: from.path, owned: found.owned ?? [] }]);
  const unlisted = owned.minus(lockedFootprint(project.folder, [from]));
  const { committed } = found.standing;
  const ownedBefore = Footprint.of(committed ? [areaOf(committed)] : []).minus(unlisted);
  const onDiskBefore = await filesOf(scratchRepo, [step.before.committed]);
  warnOf(onDiskBefore.keys(), after.minus(ownedBefore), 'these files become part of the package, as they are');
}
