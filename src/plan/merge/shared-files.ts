import { sourcePathsOf } from '../../content/path-map.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { areaOf, filesAt, sharedPlace } from '../../git/plumbing/placed.js';
import { EMPTY_TREE, editTree, listFiles } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import { commandToExclude } from '../../state/hint-commands.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { Footprint } from '../../support/footprint.js';
import { fromRaw, joinPath, toRaw } from '../../support/paths.js';
import { compareText, listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { headTreeOf } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { Step } from '../step.js';

/*
 * A shared package owns only the files that came from upstream. A file of the user's with the same name is never its
 * own.
 */

/** Upstream's tree, without each file that the user has deleted and replaced with a file of their own. */
export async function withoutTakenPlaces(
  context: PlanContext,
  { name, to }: { name: string; to: LockEntry },
  { standing }: Installed,
  { base, ours }: { base: string; ours: string },
): Promise<string> {
  const { scratchRepo, project, warn } = context;
  if (!to.shared) return to.tree;
  const namesIn = async (tree: string) => new Set((await listFiles(scratchRepo, tree)).map(({ path }) => path));
  const [had, has, offered] = await Promise.all([namesIn(base), namesIn(ours), namesIn(to.tree)]);
  const folder = toRaw(fromRoot(project.folder, to.path));
  const deleted = [...offered].filter((file) => had.has(file) && !has.has(file));
  const places = new Map(deleted.map((file) => [file, joinPath(folder, file)]));
  const inHead = await filesAt(scratchRepo, await headTreeOf(context), places);
  const own = Footprint.of(standing.committed ? [areaOf(standing.committed)] : []);
  const disk = new WorkTree(project.root);
  const taken = [...places].filter(([file, path]) => !own.contains(path) && (inHead.has(file) || disk.stat(path)));
  const tree = await editTree(
    scratchRepo,
    to.tree,
    taken.map(([file]) => [file, null]),
  );
  // With nothing left, the check of destinations says what is in the way.
  if (taken.length === 0 || tree === EMPTY_TREE) return to.tree;
  const files = taken.map(([, path]) => fromRaw(path));
  const command = commandToExclude(name, to.exclude, taken.map(([file]) => file).map(sourcePathsOf(to)));
  const message = `upstream's files are left out where yours have the same names: ${listSome(files, 10)}; to say so in the manifest: ${command}`;
  warn({ code: 'place-taken', package: name, message, files });
  return tree;
}

/** The step with a shared package's files listed, in its result and in its new entry. */
export async function withOwnedFiles({ scratchRepo }: PlanContext, step: Step): Promise<Step> {
  if (step.kind === 'clear' || step.change.action === 'remove') return step;
  const { to, conflicts } = step.change;
  if (!to.owned) return step;
  const result = await sharedPlace(scratchRepo, step.result);
  const inResult = new Set([
    ...(await listFiles(scratchRepo, result.tree)).map(({ path }) => fromRaw(path)),
    ...conflicts,
  ]);
  const offered =
    (await scratchRepo.info(to.tree)) && (await listFiles(scratchRepo, to.tree)).map(({ path }) => fromRaw(path));
  const owned = (offered ?? to.owned).filter((file) => inResult.has(file)).sort(compareText);
  return { ...step, result, change: { ...step.change, to: owned.length > 0 ? { ...to, owned } : to } };
}
