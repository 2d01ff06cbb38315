import { diffStats } from '../../git/plumbing/diff-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree, type FileEntry, listFiles } from '../../git/plumbing/trees.js';
import { groupBy } from '../../support/collections.js';
import { fromRaw, overlaps, toRaw } from '../../support/paths.js';

/** Common names, such as index.js, match many folders. Only the best are compared line by line. */
const MAX_CANDIDATES = 10;

/** The folder that a tree's files have been moved to, judged by their names and contents. `taken` folders are other packages'. */
export async function findMovedFolder(
  scratchRepo: ScratchRepo,
  tree: string,
  { files, taken }: { files: FileEntry[]; taken: string[] },
): Promise<string | undefined> {
  const own = await listFiles(scratchRepo, tree);
  const byName = groupBy(files, ({ path }) => path.slice(path.lastIndexOf('/') + 1));
  const votes = new Map<string, { named: number; same: number }>();
  for (const { path, id } of own) {
    for (const other of byName.get(path.slice(path.lastIndexOf('/') + 1)) ?? []) {
      if (!other.path.endsWith(`/${path}`)) continue;
      const folder = fromRaw(other.path.slice(0, -path.length - 1));
      const { named = 0, same = 0 } = votes.get(folder) ?? {};
      votes.set(folder, { named: named + 1, same: same + Number(other.id === id) });
    }
  }
  const likely = [...votes]
    .filter(([folder, { named }]) => named * 2 >= own.length && !taken.some((other) => overlaps(other, folder)))
    .sort(([, a], [, b]) => b.same - a.same || b.named - a.named);
  for (const [folder, { same }] of likely.slice(0, MAX_CANDIDATES))
    if (same > 0 || (await holdsEditedCopy(scratchRepo, tree, files, folder))) return folder;
  return undefined;
}

/** Whether a folder in which every file differs is still mostly the tree's lines. */
async function holdsEditedCopy(
  scratchRepo: ScratchRepo,
  tree: string,
  files: FileEntry[],
  folder: string,
): Promise<boolean> {
  const prefix = toRaw(`${folder}/`);
  const inside = files.filter(({ path }) => path.startsWith(prefix));
  const copy = await editTree(
    scratchRepo,
    EMPTY_TREE,
    inside.map((file) => [file.path.slice(prefix.length), file]),
  );
  const [whole, changed] = await diffStats(scratchRepo.repo, [
    [tree, EMPTY_TREE],
    [tree, copy],
  ]);
  return whole !== undefined && changed !== undefined && changed.deletions * 2 < whole.deletions;
}

/** How far each tree is from `base`: the files that differ, and their lines. */
export async function distancesFrom(scratchRepo: ScratchRepo, base: string, trees: string[]): Promise<number[]> {
  const stats = await diffStats(
    scratchRepo.repo,
    trees.map((tree) => [base, tree]),
  );
  return stats.map(({ files, insertions, deletions }) => files + insertions + deletions);
}

/** The shares of a tree's files that another holds under the same name, and unchanged. Dot files are not counted. */
export async function sharesHeld(
  scratchRepo: ScratchRepo,
  tree: string,
  other: string,
): Promise<{ named: number; same: number }> {
  const all = await listFiles(scratchRepo, tree);
  const visible = all.filter(({ path }) => !path.startsWith('.'));
  const own = visible.length > 0 ? visible : all;
  const held = new Map((await listFiles(scratchRepo, other)).map(({ path, id }) => [path, id]));
  return {
    named: own.filter(({ path }) => held.has(path)).length / own.length,
    same: own.filter(({ path, id }) => held.get(path) === id).length / own.length,
  };
}
