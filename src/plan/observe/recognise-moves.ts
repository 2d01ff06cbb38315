import type { Placed } from '../../git/plumbing/placed.js';
import { EMPTY_TREE, folderAt, rootTreeOf } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { orFailure } from '../../support/errors.js';
import { toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import { distancesFrom, sharesHeld } from './find-moved.js';
import { type Observed, observe } from './observe.js';
import { fetchOwnTrees, fetchPristine } from './pristine.js';

/** A folder that holds this share of a package's file names is taken for it, however much it has been edited. */
const MOST_NAMES = 0.5;

/**
 * Of the folder that the lock names and the one that the manifest names, the one that holds the package, judged by
 * content. Without the pristine version to judge by, the lock's word stands.
 */
export async function chooseFolder(
  context: PlanContext,
  { name, entry }: { name: string; entry: LockEntry },
  locked: Placed | undefined,
  declared: Placed,
): Promise<Placed | undefined> {
  const { scratchRepo } = context;
  if (locked?.tree === entry.tree) return locked;
  if (declared.tree === entry.tree) return declared;
  if (await orFailure(fetchPristine(context, name, entry))) return locked ?? declared;
  await fetchOwnTrees(context, [locked?.tree, declared.tree]);
  const [here = 0, there = 0] = await distancesFrom(scratchRepo, entry.tree, [
    locked?.tree ?? EMPTY_TREE,
    declared.tree,
  ]);
  const { named, same } = await sharesHeld(scratchRepo, entry.tree, declared.tree);
  if (!locked) return there < here || named >= MOST_NAMES || same > 0 ? declared : undefined;
  return there < here && named > 0 ? declared : locked;
}

async function recognise(context: PlanContext, name: string, found: Installed, all: Observed): Promise<Installed> {
  const { scratchRepo, head, project } = context;
  const { entry } = found;
  const lockedPath = fromRoot(project.folder, entry.path);
  const path = fromRoot(project.folder, project.manifest.packages.get(name)?.path ?? entry.path);
  if (path === lockedPath || found.staged || entry.shared || found.committed?.tree === entry.tree) return found;
  const tree = await folderAt(scratchRepo, await rootTreeOf(scratchRepo, head.commit), toRaw(path));
  // A folder that is exactly another package's has not changed hands.
  const isAnothers = [...all.installed].some(
    ([other, { entry: its, committed }]) =>
      other !== name && committed?.path === path && its.tree === tree && tree !== entry.tree,
  );
  if (!tree || isAnothers) return found;
  const locked = found.committed?.path === lockedPath ? found.committed : undefined;
  const chosen = await chooseFolder(context, { name, entry }, locked, { path, tree });
  return chosen && chosen === locked ? found : { entry, committed: chosen, checkout: chosen?.path };
}

/** Finds each locked package in the host. Where the user has moved or swapped folders and said so in the manifest, it is found there. */
export async function observePackages(context: PlanContext): Promise<Observed> {
  const observed = await observe(context);
  const installed = [...observed.installed].map(
    async ([name, found]) => [name, await recognise(context, name, found, observed)] as const,
  );
  return { ...observed, installed: new Map(await Promise.all(installed)) };
}
