import { type FileEntry, listFiles } from '../git/trees.js';
import type { Workbench } from '../git/workbench.js';
import { groupBy } from '../support/collections.js';
import { fromRaw, overlaps } from '../support/paths.js';

/** The folder that a tree's files have been moved to, judged by their names and contents. `taken` folders are other packages'. */
export async function findMovedFolder(
  bench: Workbench,
  tree: string,
  { files, taken }: { files: FileEntry[]; taken: string[] },
): Promise<string | undefined> {
  const own = await listFiles(bench, tree);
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
  const likely = [...votes].filter(
    ([folder, { named, same }]) =>
      same > 0 && named * 2 >= own.length && !taken.some((other) => overlaps(other, folder)),
  );
  return likely.sort(([, a], [, b]) => b.same - a.same || b.named - a.named)[0]?.[0];
}
