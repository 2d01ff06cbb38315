import { originOf } from '../sources/origin.js';
import { filterOf } from '../state/filter.js';
import type { LockEntry } from '../state/lock/lock.js';
import { pinOf } from '../state/lock/lock.js';
import { present } from '../support/invariants.js';
import type { Session } from './session.js';

/** Upstream at an entry's version. `root` is its whole tree, in which a file may need `fetchBlobs` before it is read. */
export async function fetchUpstream(session: Session, name: string, entry: LockEntry) {
  const { scratchRepo, project, sources } = session;
  const origin = { ...originOf(name, entry, project.manifest.packages.get(name)), needs: { filter: filterOf(entry) } };
  const fetched = await sources[entry.method].fetch(session, pinOf(entry), origin);
  return { ...fetched, root: present((await scratchRepo.info(fetched.treeish))?.id, 'a fetched tree') };
}
