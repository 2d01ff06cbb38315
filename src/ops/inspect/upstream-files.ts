import type { FileEntry } from '../../git/plumbing/trees.js';
import { folderAt, isRegular, listFiles } from '../../git/plumbing/trees.js';
import { originOf } from '../../sources/origin.js';
import { filterOf } from '../../state/filter.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { pinOf } from '../../state/lock/lock.js';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { toRaw } from '../../support/paths.js';
import type { Session } from '../session.js';

/** Those of upstream's files at a locked version that `isWanted` picks, by their paths from its top or from `subdir`. */
export async function upstreamFiles(
  session: Session,
  name: string,
  entry: LockEntry,
  isWanted: (path: RawPath) => boolean,
): Promise<FileEntry[]> {
  const { scratchRepo, project, sources } = session;
  const origin = { ...originOf(name, entry, project.manifest.packages.get(name)), needs: { filter: filterOf(entry) } };
  const { treeish, fetchBlobs } = await sources[entry.method].fetch(session, pinOf(entry), origin);
  const root = present((await scratchRepo.info(treeish))?.id, 'a fetched tree');
  for (const tree of [entry.subdir && (await folderAt(scratchRepo, root, toRaw(entry.subdir))), root]) {
    const files = tree
      ? (await listFiles(scratchRepo, tree)).filter((file) => isRegular(file) && isWanted(file.path))
      : [];
    await fetchBlobs?.(files.map(({ id }) => id));
    if (files.length > 0) return files;
  }
  return [];
}

/** For a download that follows a repository's releases: the entry of that release in the repository. */
export async function releaseBehind(
  { upstreams }: Session,
  { releases, version, path, tree }: LockEntry,
): Promise<LockEntry | undefined> {
  const commit = releases && version && (await upstreams.get(releases).refs()).tags.get(version);
  return releases && commit ? { method: 'git', remote: releases, version, commit, path, tree } : undefined;
}
