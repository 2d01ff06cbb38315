import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { CommitFacts } from '../git/plumbing/trees.js';
import { parseCommit } from '../git/plumbing/trees.js';
import type { Upstream } from '../git/remote/upstream.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import { firstRemote } from '../sources/source.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Change } from '../state/plan-format.js';
import { isTolerable } from '../support/errors.js';
import { forEachPackage } from '../support/runtime.js';

interface Move {
  name: string;
  from: string;
  to: string;
  upstream: Upstream;
}

function movesOf({ upstreams }: SourceContext, manifest: Manifest, changes: Change[]): Move[] {
  return changes.flatMap(({ name, action, from, to }) => {
    if (!from?.commit || !to?.commit || from.commit === to.commit) return [];
    if (from.remote !== to.remote || action === 'downgrade') return [];
    const upstream = upstreams.get(firstRemote(originOf(name, to, manifest.packages.get(name))));
    return { name, from: from.commit, to: to.commit, upstream };
  });
}

async function commitAtHand(scratchRepo: ScratchRepo, id: string): Promise<CommitFacts | undefined> {
  return (await scratchRepo.info(id)) && parseCommit(await scratchRepo.read(id));
}

/** A longer walk is quicker in git. */
const MOST_COMMITS = 2000;

/** The moves that the commits at hand do not show to go forward. One git reads for all of them. */
async function unproven(scratchRepo: ScratchRepo, moves: Move[]): Promise<Move[]> {
  for (const { upstream } of moves)
    for (const cache of [upstream.cache, upstream.trees.cache, upstream.history.cache])
      if (cache.exists) scratchRepo.attach(cache.objectsDir);
  const reaches = async ({ from, to }: Move) => {
    const seen = new Set([to]);
    for (const id of seen) {
      if (seen.has(from) || seen.size > MOST_COMMITS) break;
      for (const parent of (await commitAtHand(scratchRepo, id))?.parents ?? []) seen.add(parent);
    }
    return seen.has(from);
  };
  const proofs = await Promise.all(moves.map(reaches));
  return moves.filter((_, index) => !proofs[index]);
}

function unlessUnreachable<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => (isTolerable(error) ? undefined : Promise.reject(error)));
}

/** The upgrades whose new commit does not descend from the old one. A remote that cannot tell is passed over. */
export async function findRewritten(
  context: SourceContext,
  manifest: Manifest,
  changes: Change[],
): Promise<Set<string>> {
  const { runtime, scratchRepo } = context;
  const open = await unproven(scratchRepo, movesOf(context, manifest, changes));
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
