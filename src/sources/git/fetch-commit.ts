import { listFiles } from '../../git/plumbing/trees.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { Filter } from '../../state/manifest/manifest.js';
import { orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromFirstRemote } from '../first-remote.js';
import type { Fetched, Origin, Pin, SourceContext } from '../source.js';

function takesPart({ subdir, include, files }: Filter): boolean {
  return Boolean(subdir ?? include ?? files);
}

/** With an empty cache, as in CI, the host's own copy of the locked version spares the server all that has not changed. */
async function startFromLocked(
  context: SourceContext,
  upstream: Upstream,
  name: string,
  locked: LockEntry,
): Promise<void> {
  const { commit } = locked;
  if (!commit || upstream.snapshots.has(commit) || !(await upstream.takesFilters())) return;
  if ((await context.pristine.find(name, locked, { reach: 'repository' })).kind !== 'whole') return;
  const objects = await upstream.history.fetchAlone(commit);
  if (objects) await upstream.snapshots.copyFrom([objects, context.scratchRepo.objectsDir], commit);
}

async function isMostOfCommit({ scratchRepo }: SourceContext, commit: string, blobs: string[]): Promise<boolean> {
  const root = present(await scratchRepo.info(`${commit}^{tree}`), "a fetched commit's tree");
  const all = new Set((await listFiles(scratchRepo, root.id)).map(({ id }) => id));
  return blobs.length > all.size / 2;
}

/**
 * The folders alone, with the means to fetch files as the filter picks them. `undefined` if the server will not.
 * With `wholeIfMost`, a request for most of the files fetches the whole commit: the server sends later versions as
 * small differences only from a commit that is whole.
 */
async function fetchFolders(
  context: SourceContext,
  upstream: Upstream,
  { commit, wholeIfMost }: { commit: string; wholeIfMost: boolean },
): Promise<Fetched['fetchBlobs']> {
  const { scratchRepo } = context;
  const { trees, snapshots } = upstream;
  if (!(trees.has(commit) || (await upstream.takesFilters())) || !(await trees.fetchCommits([commit])))
    return undefined;
  scratchRepo.attach(trees.cache.objectsDir);
  return async (ids) => {
    const found = await Promise.all(ids.map((id) => scratchRepo.info(id)));
    const missing = [...new Set(ids.filter((_, index) => !found[index]))];
    if (missing.length === 0) return;
    const wantsWhole = wholeIfMost && (await isMostOfCommit(context, commit, missing));
    if (!wantsWhole && (await trees.fetchBlobs(missing))) return;
    await snapshots.fetch([commit]);
    scratchRepo.attach(snapshots.cache.objectsDir);
  };
}

async function fetchFrom(
  context: SourceContext,
  upstream: Upstream,
  pin: Pin,
  { name, needs }: Origin,
): Promise<Fetched> {
  const commit = present(pin.commit, "a git pin's commit");
  const { snapshots, url } = upstream;
  const fetched = { pin, treeish: `${commit}^{tree}`, url };
  if (needs && !snapshots.has(commit)) {
    const { filter, locked } = needs;
    const isCold = locked?.commit !== undefined && !snapshots.has(locked.commit);
    const isFirstFetch = locked?.commit === undefined;
    // Only upstream's list of files can tell whether `exclude` leaves out much or little.
    const wantsFolders =
      takesPart(filter) || (filter.exclude && (isFirstFetch || isCold || upstream.trees.has(commit)));
    const wholeIfMost = isFirstFetch && !takesPart(filter);
    const fetchBlobs = wantsFolders ? await fetchFolders(context, upstream, { commit, wholeIfMost }) : undefined;
    if (fetchBlobs) return { ...fetched, fetchBlobs };
    if (isCold && !wantsFolders) await orFailure(startFromLocked(context, upstream, name, locked));
  }
  await snapshots.fetch([commit]);
  context.scratchRepo.attach(snapshots.cache.objectsDir);
  return fetched;
}

/** Fetches as little of a commit as the package needs, from a remote whose cache has it if there is one. */
export function fetchCommit(context: SourceContext, pin: Pin, origin: Origin): Promise<Fetched> {
  const commit = present(pin.commit, "a git pin's commit");
  const cached = origin.remotes.filter((remote) => {
    const { snapshots, trees } = context.upstreams.get(remote);
    return snapshots.has(commit) || trees.has(commit);
  });
  const remotes = [...new Set([...cached, ...origin.remotes])];
  return fromFirstRemote(context, { ...origin, remotes }, (remote) =>
    fetchFrom(context, context.upstreams.get(remote), pin, origin),
  );
}
