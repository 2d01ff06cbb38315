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
  const tell = (paths: Iterable<RawPath>, among: Footprint, what: string) => {
    const files = [...new Set(paths)].filter((path) => among.contains(path)).map(fromRaw);
    if (files.length > 0)
      warn({ code: 'owner-changed', package: name, message: `${what}: ${files.join(', ')}`, files });
  };
  const staying = [...found.leftOut, ...(to ? (await filesOf(scratchRepo, [step.result])).keys() : [])];
  const outside = Footprint.of([{ files: staying }]).minus(after);
  tell(staying, outside, 'these files leave the package and stay where they are, so upgrades no longer reach them');
  // A file that was moved by hand has been the package's all along. One that the lock lacked at home has not.
  const owned = lockedFootprint(project.folder, [{ path: from.path, owned: found.owned ?? [] }]);
  const unlisted = owned.minus(lockedFootprint(project.folder, [from]));
  const known = Footprint.of(found.standing.committed ? [areaOf(found.standing.committed)] : []).minus(unlisted);
  const lying = await filesOf(scratchRepo, [step.before.committed]);
  tell(lying.keys(), after.minus(known), 'these files become part of the package, as they are');
}
