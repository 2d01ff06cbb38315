import type { Placed } from '../../git/plumbing/placed.js';
import { findInstalled } from '../../plan/observe/locate-packages.js';
import { HostSearch } from '../../plan/observe/search-host.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { EspalierError } from '../../support/errors.js';
import type { Session } from '../session.js';

/**
 * Finds a shared package's files in a tree of the host. It owns the files listed in `vouched`, and those whose content
 * is upstream's. Other files of the same names stay the user's.
 */
export async function findOwnedFiles(
  session: Session,
  root: string,
  { name, entry, vouched }: { name: string; entry: LockEntry; vouched: string[] },
): Promise<{ entry: LockEntry; files: Placed }> {
  const search = new HostSearch(session, { root, commit: session.head.commit, lock: new Map(), manifest: undefined });
  const { owned, standing } = await findInstalled(search, name, { ...entry, owned: vouched }, { reach: 'upstream' });
  if (!standing.committed) throw new EspalierError('no-match', `no file in ${entry.path} resembles one of upstream's`);
  return { entry: { ...entry, owned }, files: standing.committed };
}
