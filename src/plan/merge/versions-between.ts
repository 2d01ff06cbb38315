import { linesOf } from '../../content/adaptation/merge-lines.js';
import { Replacer } from '../../content/adaptation/replace-text.js';
import { idsInAnyLineEnds, withLineEnds } from '../../content/line-ends.js';
import { pathMapOf, sourcePathsOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import type { PathChange } from '../../git/plumbing/file-history.js';
import { readChangesAlong } from '../../git/plumbing/file-history.js';
import { type MergeInput, mergeText } from '../../git/plumbing/merge-trees.js';
import { objectId, type ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { isRegular } from '../../git/plumbing/trees.js';
import type { Upstream } from '../../git/remote/upstream.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import { originOf } from '../../sources/origin.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { groupBy } from '../../support/collections.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import type { PlanContext } from '../context.js';

/*
 * People copy a fix from a later version into a vendored file. Such changes, up to the target version, are upstream's,
 * and must not be merged as local edits.
 */

/**
 * The changed folders of each commit must be fetched. In a longer history, only the commits nearest to the base are
 * looked at.
 */
const MOST_COMMITS = 3000;
/** Each try is a merge. */
const MOST_TRIES = 5;

export interface UpgradeEntries {
  name: string;
  from: LockEntry;
  to: LockEntry;
}

/** The blobs that some paths have had after one commit and up to another, oldest first. */
async function fetchVersions(
  { scratchRepo }: PlanContext,
  upstream: Upstream,
  { from, to, paths }: { from: string; to: string; paths: RawPath[] },
): Promise<Map<RawPath, PathChange[]>> {
  const log = (await upstream.history.log(from, to)) ?? [];
  const commits = [from, ...log.map(({ commit }) => commit).reverse()].slice(0, MOST_COMMITS);
  // From a server that takes no filter, the history has come with its files.
  const isFiltered = await upstream.takesFilters();
  if (log.length === 0 || (isFiltered && !(await upstream.trees.fetchCommits(commits)))) return new Map();
  scratchRepo.attach((isFiltered ? upstream.trees.cache : upstream.cache).objectsDir);
  const changes = await readChangesAlong(scratchRepo.repo, commits, paths);
  const missing: string[] = [];
  for (const blob of new Set(changes.flatMap((change) => change.to ?? [])))
    if (!(await scratchRepo.info(blob))) missing.push(blob);
  if (isFiltered && missing.length > 0 && !(await upstream.trees.fetchBlobs(missing))) return new Map();
  return groupBy(changes, ({ path }) => path);
}

/** The newest of a file's versions, all of whose changes the user's file has. `versions` gives them newest first. */
async function newestVersionIncluded(
  scratchRepo: ScratchRepo,
  { base, ours }: { base: Buffer; ours: Buffer },
  versions: AsyncIterable<Buffer>,
): Promise<Buffer | undefined> {
  const ids = idsInAnyLineEnds(ours);
  const known = new Set([...linesOf(base), ...linesOf(ours)]);
  let tries = 0;
  for await (const version of versions) {
    if (ids.includes(objectId('blob', version))) return ours;
    const theirs = ours.includes('\r\n') ? withLineEnds(version, 'crlf') : version;
    if (theirs.equals(base) || !linesOf(theirs).every((line) => known.has(line)) || tries++ >= MOST_TRIES) continue;
    if ((await mergeText(scratchRepo, { base, ours, theirs }))?.equals(ours)) return theirs;
  }
  return undefined;
}

async function compareWithHistory(
  context: PlanContext,
  { name, from, to }: UpgradeEntries,
  sides: MergeInput,
): Promise<TreeEdit[]> {
  const { scratchRepo, upstreams, project } = context;
  if (!from.commit || !to.commit || from.commit === to.commit) return [];
  const map = pathMapOf(to);
  const edited = (await diffTrees(scratchRepo.repo, sides.base, sides.ours)).flatMap(
    ({ path, from: base, to: ours }) => (ours && isRegular(ours) ? { path, base, ours } : []),
  );
  if (edited.length === 0) return [];
  const request = { from: from.commit, to: to.commit, paths: edited.map(({ path }) => map.toUpstream(path)) };
  const origin = originOf(name, to, project.manifest.packages.get(name));
  const changes = await fromFirstRemote({ ...context, warn: () => {} }, origin, (remote) =>
    fetchVersions(context, upstreams.get(remote), request),
  );
  const replacer = new Replacer(to.replace ?? []);
  const sourceOf = sourcePathsOf(to);
  const versionsOf = async function* (path: RawPath) {
    const blobs = new Set(changes.get(map.toUpstream(path))?.flatMap((change) => change.to ?? []));
    for (const blob of [...blobs].reverse()) yield replacer.rewrite(sourceOf(path), await scratchRepo.read(blob));
  };
  const later: TreeEdit[] = [];
  for (const { path, base, ours } of edited.filter((file) => changes.has(map.toUpstream(file.path)))) {
    const contents = {
      base: base ? await scratchRepo.read(base.id) : Buffer.alloc(0),
      ours: await scratchRepo.read(ours.id),
    };
    const included = await newestVersionIncluded(scratchRepo, contents, versionsOf(path));
    if (included) later.push([path, { mode: (base ?? ours).mode, id: scratchRepo.write('blob', included) }]);
  }
  return later;
}

/**
 * For each edited file, finds the newest upstream version between the two commits whose changes the file already has.
 * Returns the edits that put those versions into the base of the merge, or none if upstream cannot be asked.
 */
export async function findLaterFiles(
  context: PlanContext,
  upgrade: UpgradeEntries,
  sides: MergeInput,
): Promise<TreeEdit[]> {
  const later = await orFailure(compareWithHistory(context, upgrade, sides));
  return later instanceof EspalierError ? [] : later;
}
