import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { CommitFacts } from '../git/plumbing/trees.js';
import { parseCommit } from '../git/plumbing/trees.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import { firstRemote } from '../sources/source.js';
import { versionLabel } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { Change, KnownNote } from '../state/plan-format.js';
import { codeOf, isTolerable } from '../support/errors.js';
import { forEachPackage } from '../support/runtime.js';
import { cachedNotes } from './cached-notes.js';

async function commitAtHand(scratchRepo: ScratchRepo, id: string): Promise<CommitFacts | undefined> {
  return (await scratchRepo.info(id)) && parseCommit(await scratchRepo.read(id));
}

/** The upgrades whose new commit does not descend from the old one. A remote that cannot tell is passed over. */
async function findRewritten(
  { upstreams, runtime, scratchRepo }: SourceContext,
  manifest: Manifest,
  changes: Change[],
): Promise<Set<string>> {
  const moves = changes.flatMap(({ name, action, from, to }) => {
    if (
      !from?.commit ||
      !to?.commit ||
      from.commit === to.commit ||
      from.remote !== to.remote ||
      action === 'downgrade'
    )
      return [];
    return {
      name,
      from: from.commit,
      to: to.commit,
      upstream: upstreams.get(firstRemote(originOf(name, to, manifest.packages.get(name)))),
    };
  });
  for (const { upstream } of moves)
    for (const cache of [upstream.cache, upstream.trees.cache]) if (cache.exists) scratchRepo.attach(cache.objectsDir);
  const verdicts = await forEachPackage(runtime, 'Checking history', moves, async ({ upstream, from, to }) => {
    try {
      const [before, after] = await Promise.all([from, to].map((id) => commitAtHand(scratchRepo, id)));
      if (after?.parents.includes(from)) return false;
      const times = before && after && [before.time, after.time];
      return !(await upstream.history.isAncestor(from, to, times));
    } catch (error) {
      if (!isTolerable(error)) throw error;
      return false;
    }
  });
  return new Set(moves.filter((_, index) => verdicts[index]).map(({ name }) => name));
}

/** What deserves a look in each change. */
export async function findNotes(context: SourceContext, manifest: Manifest, changes: Change[]): Promise<KnownNote[][]> {
  const { scratchRepo } = context;
  const rewritten = findRewritten(context, manifest, changes);
  const contents = Promise.all(
    changes.map(async ({ from, to }) => {
      if (!to || from?.tree === to.tree) return [];
      const base = from && (await scratchRepo.info(from.tree)) ? from.tree : undefined;
      // A partial clone may lack the old files.
      return cachedNotes(context, base, to.tree).catch((error) =>
        base && codeOf(error) === 'object-missing' ? cachedNotes(context, undefined, to.tree) : Promise.reject(error),
      );
    }),
  );
  const [names, found] = await Promise.all([rewritten, contents]);
  return changes.map(({ name, from, to }, index) => {
    const notes: KnownNote[] = [];
    if (from && to && from.remote !== to.remote)
      notes.push({ code: 'remote-changed', message: `the remote changed from ${from.remote} to ${to.remote}` });
    if (from && to && names.has(name)) {
      const otherwise = from.branch && from.branch === to.branch ? '' : ', or they are on separate branches';
      notes.push({
        code: 'history-rewritten',
        message: `${versionLabel(to)} does not descend from the locked commit: upstream's history was rewritten${otherwise}`,
      });
    }
    return [...notes, ...(found[index] ?? [])];
  });
}
