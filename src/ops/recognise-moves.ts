import { distancesFrom, sharesHeld } from '../adopt/find-moved.js';
import { type Observed, observe } from '../apply/observe.js';
import { EMPTY_TREE, folderAt, rootTreeOf } from '../git/trees.js';
import type { Installed, Placed } from '../plan/plan-changes.js';
import { fromRoot } from '../state/check-values.js';
import type { LockEntry } from '../state/lock.js';
import { orFailure } from '../support/errors.js';
import { toRaw } from '../support/paths.js';
import { fetchOwnTrees, fetchPristine } from './pristine.js';
import type { Session } from './session.js';

/**
 * Of the folder that the lock names and the one that the manifest names, the one that holds the package, judged by
 * content. Without the pristine version to judge by, the lock's word stands.
 */
export async function chooseFolder(
  session: Session,
  { name, entry }: { name: string; entry: LockEntry },
  locked: Placed | undefined,
  declared: Placed,
): Promise<Placed | undefined> {
  const { bench } = session;
  if (locked?.tree === entry.tree) return locked;
  if (declared.tree === entry.tree) return declared;
  if (await orFailure(fetchPristine(session, name, entry))) return locked ?? declared;
  await fetchOwnTrees(session, [locked?.tree, declared.tree]);
  const [here = 0, there = 0] = await distancesFrom(bench, entry.tree, [locked?.tree ?? EMPTY_TREE, declared.tree]);
  const { named, same } = await sharesHeld(bench, entry.tree, declared.tree);
  if (!locked) return there < here || named >= 0.5 || same > 0 ? declared : undefined;
  return there < here && named > 0 ? declared : locked;
}

async function recognise(session: Session, name: string, found: Installed, all: Observed): Promise<Installed> {
  const { bench, head, project } = session;
  const { entry } = found;
  const lockedPath = fromRoot(project.folder, entry.path);
  const path = fromRoot(project.folder, project.manifest.packages.get(name)?.path ?? entry.path);
  if (path === lockedPath || found.staged || found.committed?.tree === entry.tree) return found;
  const tree = await folderAt(bench, await rootTreeOf(bench, head.commit), toRaw(path));
  // A folder that is exactly another package's has not changed hands.
  const isAnothers = [...all.installed].some(
    ([other, { entry: its, committed }]) =>
      other !== name && committed?.path === path && its.tree === tree && tree !== entry.tree,
  );
  if (!tree || isAnothers) return found;
  const locked = found.committed?.path === lockedPath ? found.committed : undefined;
  const chosen = await chooseFolder(session, { name, entry }, locked, { path, tree });
  return chosen && chosen === locked ? found : { entry, committed: chosen, checkout: chosen?.path };
}

/** Finds each locked package in the host. Where the user has moved or swapped folders and said so in the manifest, it is found there. */
export async function observePackages(session: Session): Promise<Observed> {
  const observed = await observe(session.host, session.project, session.head.commit);
  const installed = [...observed.installed].map(
    async ([name, found]) => [name, await recognise(session, name, found, observed)] as const,
  );
  return { ...observed, installed: new Map(await Promise.all(installed)) };
}
