import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { CommitFacts } from '../git/plumbing/trees.js';
import { parseCommit } from '../git/plumbing/trees.js';
import type { Upstream } from '../git/remote/upstream.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import { firstRemote } from '../sources/source.js';
import type { LockEntry } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Change } from '../state/plan-format.js';
import { isTolerable } from '../support/errors.js';
import { forEachPackage } from '../support/runtime.js';

export interface Review {
  manifest: Manifest;
  changes: Change[];
  /** The caller will fetch the commits between the versions anyway, so checking them all costs nothing more. */
  fetchesCommits: boolean;
}

/** A package that goes from one commit of a remote to another. */
interface CommitStep {
  name: string;
  from: string;
  to: string;
  upstream: Upstream;
}

/**
 * Between two releases, descent proves nothing: a release on a maintenance branch lacks it too. That holds only while the
 * locked tag still names the locked commit.
 */
function isBetweenReleases(from: LockEntry, to: LockEntry, upstream: Upstream): boolean {
  if (from.branch || to.branch || from.version === undefined || to.version === undefined) return false;
  return upstream.cachedRefs()?.tags.get(from.version) === from.commit;
}

function stepsToCheck({ upstreams }: SourceContext, { manifest, changes, fetchesCommits }: Review): CommitStep[] {
  return changes.flatMap(({ name, action, from, to }) => {
    if (!from?.commit || !to?.commit || from.commit === to.commit) return [];
    if (from.remote !== to.remote || action === 'downgrade') return [];
    const upstream = upstreams.get(firstRemote(originOf(name, to, manifest.packages.get(name))));
    if (!fetchesCommits && isBetweenReleases(from, to, upstream)) return [];
    return { name, from: from.commit, to: to.commit, upstream };
  });
}

async function commitAtHand(scratchRepo: ScratchRepo, id: string): Promise<CommitFacts | undefined> {
  return (await scratchRepo.info(id)) && parseCommit(await scratchRepo.read(id));
}

/** A longer walk is quicker in git. */
const MOST_COMMITS = 2000;

/** The steps that the commits at hand do not show to go forward. One git reads for all of them. */
async function unproven(scratchRepo: ScratchRepo, steps: CommitStep[]): Promise<CommitStep[]> {
  for (const { upstream } of steps)
    for (const cache of [upstream.cache, upstream.trees.cache, upstream.history.cache])
      if (cache.exists) scratchRepo.attach(cache.objectsDir);
  const reaches = async ({ from, to }: CommitStep) => {
    const seen = new Set([to]);
    for (const id of seen) {
      if (seen.has(from) || seen.size > MOST_COMMITS) break;
      for (const parent of (await commitAtHand(scratchRepo, id))?.parents ?? []) seen.add(parent);
    }
    return seen.has(from);
  };
  const proofs = await Promise.all(steps.map(reaches));
  return steps.filter((_, index) => !proofs[index]);
}

function unlessUnreachable<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => (isTolerable(error) ? undefined : Promise.reject(error)));
}

/** The upgrades whose new commit does not descend from the old one. A remote that cannot tell is passed over. */
export async function findRewritten(context: SourceContext, review: Review): Promise<Set<string>> {
  const { runtime, scratchRepo } = context;
  const open = await unproven(scratchRepo, stepsToCheck(context, review));
  await forEachPackage(runtime, 'Checking history', open, async ({ upstream, from, to }) => {
    const time = (await commitAtHand(scratchRepo, from))?.time;
    if (time !== undefined) await unlessUnreachable(upstream.history.fetchSince([from, to], time - 1));
  });
  const doubtful = await unproven(scratchRepo, open);
  const verdicts = await forEachPackage(runtime, 'Checking history', doubtful, ({ upstream, from, to }) =>
    unlessUnreachable(upstream.history.isAncestor(from, to)),
  );
  return new Set(doubtful.filter((_, index) => verdicts[index] === false).map(({ name }) => name));
}
