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

/** The folders alone, with the means to fetch files as the filter picks them. `undefined` if the server will not. */
async function fetchFolders(
  { scratchRepo }: SourceContext,
  upstream: Upstream,
  commit: string,
): Promise<Fetched['fetchBlobs']> {
  const { trees, snapshots } = upstream;
  if (!(trees.has(commit) || (await upstream.takesFilters())) || !(await trees.fetchCommits([commit])))
    return undefined;
  scratchRepo.attach(trees.cache.objectsDir);
  return async (ids) => {
    const found = await Promise.all(ids.map((id) => scratchRepo.info(id)));
    const missing = [...new Set(ids.filter((_, index) => !found[index]))];
    if (missing.length === 0 || (await trees.fetchBlobs(missing))) return;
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
    const wantsFolders = takesPart(filter) || (filter.exclude && (isCold || upstream.trees.has(commit)));
    const fetchBlobs = wantsFolders ? await fetchFolders(context, upstream, commit) : undefined;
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
