import { Replacer } from '../../content/adaptation/replace-text.js';
import { idsInAnyLineEnds } from '../../content/line-ends.js';
import { pathMapOf, sourcePathsOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { readChangesAlong } from '../../git/plumbing/file-history.js';
import { objectId } from '../../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { editTree, entryAt, isRegular, readFiles } from '../../git/plumbing/trees.js';
import type { Upstream } from '../../git/remote/upstream.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import { originOf } from '../../sources/origin.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { groupBy } from '../../support/collections.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import type { PlanContext } from '../context.js';

/* People copy one file again to get a fix. Such a file is upstream's own, at a later version, and no edit. */

/** Each commit costs its changed folders. In a longer stretch, those nearest to the base are looked at. */
const MOST_COMMITS = 3000;

/** The blobs that some paths have had after one commit, up to another. They are fetched only with `needsContent`. */
async function blobsBetween(
  { scratchRepo }: PlanContext,
  upstream: Upstream,
  { from, to, paths, needsContent }: { from: string; to: string; paths: RawPath[]; needsContent: boolean },
): Promise<Map<RawPath, string[]>> {
  const log = (await upstream.history.log(from, to)) ?? [];
  const commits = [from, ...log.map(({ commit }) => commit).reverse()].slice(0, MOST_COMMITS);
  // From a server that takes no filter, the history has come with its files.
  const isFiltered = await upstream.takesFilters();
  if (log.length === 0 || (isFiltered && !(await upstream.trees.fetchCommits(commits)))) return new Map();
  scratchRepo.attach((isFiltered ? upstream.trees.cache : upstream.cache).objectsDir);
  const changes = await readChangesAlong(scratchRepo.repo, commits, paths);
  const blobs = new Set(changes.flatMap((change) => change.to ?? []));
  if (needsContent && isFiltered && blobs.size > 0) await upstream.trees.fetchBlobs([...blobs]);
  return new Map(
    [...groupBy(changes, ({ path }) => path)].map(([path, some]) => [path, some.flatMap((change) => change.to ?? [])]),
  );
}

async function findLaterFiles(
  context: PlanContext,
  { name, from, to }: { name: string; from: LockEntry; to: LockEntry },
  sides: { base: string; ours: string },
): Promise<TreeEdit[]> {
  const { scratchRepo, upstreams, project } = context;
  if (!from.commit || !to.commit || from.commit === to.commit) return [];
  const map = pathMapOf(to);
  const edited = (await diffTrees(scratchRepo.repo, sides.base, sides.ours)).flatMap(({ path, to: file }) =>
    file && isRegular(file) ? { ...file, path } : [],
  );
  if (edited.length === 0) return [];
  const paths = edited.map(({ path }) => map.toUpstream(path));
  const request = { from: from.commit, to: to.commit, paths, needsContent: to.replace !== undefined };
  const origin = originOf(name, to, project.manifest.packages.get(name));
  const versions = await fromFirstRemote({ ...context, warn: () => {} }, origin, (remote) =>
    blobsBetween(context, upstreams.get(remote), request),
  );
  const replacer = to.replace && new Replacer(to.replace);
  const sourceOf = sourcePathsOf(to);
  const later: TreeEdit[] = [];
  for await (const [{ path, mode, id }, content] of readFiles(scratchRepo, edited)) {
    const own = idsInAnyLineEnds(content);
    for (const blob of new Set(versions.get(map.toUpstream(path)))) {
      const pristine = replacer
        ? objectId('blob', replacer.rewrite(sourceOf(path), await scratchRepo.read(blob)))
        : blob;
      if (own.includes(pristine))
        later.push([path, { mode: (await entryAt(scratchRepo, sides.base, path))?.mode ?? mode, id }]);
    }
  }
  return later;
}

/**
 * The base of a merge, with each of the user's files that equals a version between the two commits. Where upstream
 * cannot be asked, it is the base as it was.
 */
export async function withLaterFiles(
  context: PlanContext,
  change: { name: string; from: LockEntry; to: LockEntry },
  sides: { base: string; ours: string },
): Promise<string> {
  const later = await orFailure(findLaterFiles(context, change, sides));
  return later instanceof EspalierError ? sides.base : editTree(context.scratchRepo, sides.base, later);
}
