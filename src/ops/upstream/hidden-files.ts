import { pathMapOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { entryAt, isRegular } from '../../git/plumbing/trees.js';
import { originOf } from '../../sources/origin.js';
import { filterOf, takesOnlyShipped } from '../../state/filter.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { pinOf } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import type { Session } from '../session.js';

/** Upstream's whole tree at the locked version, where the package is only a part of it and upstream answers. */
async function wholeUpstream(session: Session, name: string, entry: LockEntry): Promise<string | undefined> {
  if (!entry.include && !entry.exclude && !entry.files && !takesOnlyShipped(entry)) return undefined;
  const origin = originOf(name, entry, session.project.manifest.packages.get(name));
  const fetched = await orFailure(
    session.sources[entry.method].fetch(session, pinOf(entry), { ...origin, needs: { filter: filterOf(entry) } }),
  );
  return fetched instanceof EspalierError ? undefined : (await session.scratchRepo.info(fetched.treeish))?.id;
}

/** The files that the user has added where upstream has a file that the filter leaves out. */
export async function findHiddenFiles(
  session: Session,
  name: string,
  entry: LockEntry,
  edited: string,
): Promise<{ path: RawPath; upstream: FileEntry }[]> {
  const { scratchRepo } = session;
  const added = (await diffTrees(scratchRepo.repo, entry.tree, edited)).filter(({ from }) => !from);
  const root = added.length > 0 ? await wholeUpstream(session, name, entry) : undefined;
  if (!root) return [];
  const map = pathMapOf(entry);
  const found = added.map(async ({ path }) => {
    const upstream = await entryAt(scratchRepo, root, map.toUpstream(path));
    return upstream && isRegular(upstream) ? { path, upstream: { ...upstream, path: map.toUpstream(path) } } : [];
  });
  return (await Promise.all(found)).flat();
}
