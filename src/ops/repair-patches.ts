import type { FileWrite } from '../apply/recipe.js';
import { walkHistory } from '../git/host-history.js';
import type { Placed } from '../plan/plan-changes.js';
import type { Lock, LockEntry } from '../state/lock.js';
import { patchedNames, patchPath } from './patch-files.js';
import type { Session } from './session.js';
import { type PatchSubject, patchWrites } from './write-patches.js';

/** Whether the package has only been edited since it was committed pristine. It has never needed a patch. */
async function hasPristineCommit(session: Session, name: string, entry: LockEntry, folder: string): Promise<boolean> {
  const { host, bench, head, project } = session;
  const patch = patchPath(project, name);
  if (!head.commit) return false;
  for await (const { id } of walkHistory(host, head.commit, [], [folder, patch])) {
    if (await bench.info(`${id}:${patch}`)) return false;
    if ((await bench.info(`${id}:${folder}`))?.id === entry.tree) return true;
  }
  return false;
}

/** Writes missing, stale and conflicted patches again for these packages, and deletes those of no package. */
export async function repairPatches(
  session: Session,
  { names, lock, places }: { names: string[]; lock: Lock; places: Map<string, Placed | undefined> },
): Promise<FileWrite[]> {
  const orphans = (await patchedNames(session, session.head.commit)).filter((name) => !lock.has(name));
  const subjects: PatchSubject[] = orphans.map((name) => ({ name }));
  for (const name of names) {
    const entry = lock.get(name);
    const place = places.get(name);
    if (!entry || !place) continue;
    if (place.tree === entry.tree || !(await hasPristineCommit(session, name, entry, place.path)))
      subjects.push({ name, entry, tree: place.tree });
  }
  return patchWrites(session, subjects, lock);
}
