import { EMPTY_TREE, editTree, readTree, type TreeEdit, treeEntry } from '../git/trees.js';
import type { Workbench } from '../git/workbench.js';
import type { LockEntry } from '../state/lock.js';
import { toRaw } from '../support/paths.js';

/** A package's tree with its files where upstream keeps them: under `subdir`, and carried licences at the top. */
export async function inUpstreamLayout(
  bench: Workbench,
  tree: string,
  { subdir, rootFiles = [] }: LockEntry,
): Promise<string> {
  if (!subdir) return tree;
  const entries = await readTree(bench, tree);
  const carried = rootFiles.flatMap((name): TreeEdit[] => [
    [`${toRaw(subdir)}/${name}`, null],
    [name, entries.get(name) ?? null],
  ]);
  return editTree(bench, EMPTY_TREE, [[toRaw(subdir), treeEntry(tree)], ...carried]);
}
