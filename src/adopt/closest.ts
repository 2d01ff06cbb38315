import { diffStats } from '../git/plumbing/diff-trees.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, folderAt, listFiles, MODE, parseTree, readTree } from '../git/plumbing/trees.js';
import { listCommits } from '../git/plumbing/upstream-commits.js';
import type { GitReleases } from '../sources/git/releases.js';
import type { SourceContext } from '../sources/source.js';
import { remember } from '../support/collections.js';
import { toRaw } from '../support/paths.js';

const MAX_COMMITS = 20_000;
const MAX_FINALISTS = 400;
const BATCH = 500;

/** Counts the files of `mine` that a tree lacks or has otherwise. Files that were left out of a copy do not count against it. */
function mismatchCounter(scratchRepo: ScratchRepo): (mine: string, other: string) => Promise<number> {
  const known = new Map<string, Promise<number>>();
  const count = (mine: string, other: string): Promise<number> =>
    remember(known, mine + other, async () => {
      if (mine === other) return 0;
      const [ours, theirs] = await Promise.all([readTree(scratchRepo, mine), parseTree(scratchRepo, other)]);
      const parts = [...ours].map(([name, { id, mode }]) => {
        const twin = theirs.get(name);
        return twin?.id === id
          ? 0
          : mode === MODE.tree
            ? count(id, twin?.mode === MODE.tree ? twin.id : EMPTY_TREE)
            : 1;
      });
      return (await Promise.all(parts)).reduce((total, part) => total + part, 0);
    });
  return count;
}

/** The candidates, closest to `tree` first: by lines that differ in its files, then by all files. Ties keep their order. */
export async function byDistance<T extends { tree: string }>(
  scratchRepo: ScratchRepo,
  tree: string,
  candidates: T[],
): Promise<(T & { distance: number })[]> {
  const pairs = candidates.map((candidate): [string, string] => [candidate.tree, tree]);
  const [own, all] = await Promise.all([
    diffStats(scratchRepo.repo, pairs, { deleted: false }),
    diffStats(scratchRepo.repo, pairs),
  ]);
  const distanceAt = (index: number) =>
    (own[index]?.insertions ?? 0) +
    (own[index]?.deletions ?? 0) +
    (own[index]?.files ?? 0) +
    (all[index]?.files ?? 0) / 1e6;
  return candidates
    .map((candidate, index) => ({ ...candidate, distance: distanceAt(index) }))
    .sort((a, b) => a.distance - b.distance);
}

/** The upstream commit whose files are closest to a folder's. A release wins a tie. `undefined` if they share no file name. */
export async function closestCommit(
  { scratchRepo }: SourceContext,
  releases: GitReleases,
  { tree, subdir }: { tree: string; subdir?: string },
): Promise<string | undefined> {
  const { upstream, refs } = releases;
  scratchRepo.attach(await upstream.everything());
  const tagged = new Set(releases.all.map(({ tag }) => releases.commitOf(tag)));
  const commits = await listCommits(scratchRepo, [...tagged, ...refs.branches.values()], MAX_COMMITS);
  commits.sort((a, b) => Number(tagged.has(b.commit)) - Number(tagged.has(a.commit)));

  const mismatches = mismatchCounter(scratchRepo);
  const scored = new Map<string, { commit: string; tree: string; score: number }>();
  for (let start = 0; start < commits.length; start += BATCH) {
    const batch = commits.slice(start, start + BATCH).map(async ({ commit, tree: root }) => {
      const id = subdir ? await folderAt(scratchRepo, root, toRaw(subdir)) : root;
      return id ? { commit, tree: id, score: await mismatches(tree, id) } : [];
    });
    for (const item of (await Promise.all(batch)).flat()) if (!scored.has(item.tree)) scored.set(item.tree, item);
  }
  // An edited file differs from every version of itself, so lines decide among those that are near.
  const ranked = [...scored.values()].sort((a, b) => a.score - b.score);
  const near = ranked.filter(({ score }) => score <= (ranked[0]?.score ?? 0) + 2).slice(0, MAX_FINALISTS);
  const [best] = await byDistance(
    scratchRepo,
    tree,
    near.sort((a, b) => Number(tagged.has(b.commit)) - Number(tagged.has(a.commit))),
  );
  const theirs = new Set(best ? (await listFiles(scratchRepo, best.tree)).map(({ path }) => path) : []);
  return (await listFiles(scratchRepo, tree)).some(({ path }) => theirs.has(path)) ? best?.commit : undefined;
}
