import { walkHistory } from '../../git/host/host-history.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import type { FileWrite } from '../../plan/generate/file-write.js';
import { type PatchSubject, patchWrites } from '../../plan/generate/write-patches.js';
import { patchedNames, patchPath } from '../../plan/observe/patch-files.js';
import { lockedFootprint } from '../../state/check-values.js';
import type { Lock, LockEntry } from '../../state/lock/lock.js';
import type { Session } from '../session.js';

/** Whether the package has only been edited since it was committed pristine. It has never needed a patch. */
async function hasPristineCommit(session: Session, name: string, entry: LockEntry, folder: string): Promise<boolean> {
  const { host, scratchRepo, head, project } = session;
  const patch = patchPath(project, name);
  if (!head.commit) return false;
  for await (const { id } of walkHistory(
    host,
    head.commit,
    [],
    [...lockedFootprint(project.folder, [entry]).paths, patch],
  )) {
    if (await scratchRepo.info(`${id}:${patch}`)) return false;
    if ((await placedIn(scratchRepo, id, folder, entry.owned))?.tree === entry.tree) return true;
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
