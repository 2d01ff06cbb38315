import { lineHunks } from '../../git/plumbing/line-hunks.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry, TreeEdit } from '../../git/plumbing/trees.js';
import { editTree, listFiles } from '../../git/plumbing/trees.js';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import { pairWithOriginals } from '../find-renames.js';
import type { LineMergeInput } from './merge-lines.js';
import { linesOf, withRuleChanges, withUnaffectedEdits } from './merge-lines.js';

/* When a package's `replace` rules change, this carries the user's edits from the old pristine tree to the new one. */

/** `base` is pristine, and `ours` has the user's edits. `ruled` has the files of `base`, under the other rules. */
export interface RuleChangeTrees {
  base: string;
  ours: string;
  ruled: string;
}

/** A file that the other rules change. Without `sides`, the user has not edited it. */
interface AffectedFile {
  original: FileEntry;
  file: FileEntry;
  ruled: FileEntry;
  sides?: LineMergeInput;
}

async function filesIn(scratchRepo: ScratchRepo, tree: string): Promise<Map<RawPath, FileEntry>> {
  return new Map((await listFiles(scratchRepo, tree)).map((file) => [file.path, file]));
}

async function findAffected(scratchRepo: ScratchRepo, trees: RuleChangeTrees): Promise<AffectedFile[]> {
  const ruledFiles = await filesIn(scratchRepo, trees.ruled);
  const affected = (await pairWithOriginals(scratchRepo, trees.base, trees.ours)).flatMap((pair): AffectedFile[] => {
    const ruled = ruledFiles.get(pair.original.path);
    return ruled && (ruled.id !== pair.original.id || ruled.mode !== pair.original.mode) ? [{ ...pair, ruled }] : [];
  });
  const changedByBoth = affected.filter(
    ({ original, file, ruled }) => file.id !== original.id && ruled.id !== original.id,
  );
  const pairs = changedByBoth.flatMap(({ original, file, ruled }) =>
    [file, ruled].map(({ id }) => ({ from: original.id, to: id })),
  );
  const hunks = await lineHunks(scratchRepo, pairs);
  const read = async ({ id }: FileEntry) => linesOf(await scratchRepo.read(id));
  for (const [index, each] of changedByBoth.entries())
    each.sides = {
      base: await read(each.original),
      edited: { lines: await read(each.file), hunks: present(hunks[2 * index], "the edits' hunks") },
      ruled: { lines: await read(each.ruled), hunks: present(hunks[2 * index + 1], "the rules' hunks") },
    };
  return affected;
}

/**
 * The user's file under the other rules. `lines` is its merged text, if both the user and the rules have changed it.
 */
function carried(
  scratchRepo: ScratchRepo,
  { original, file, ruled }: AffectedFile,
  lines: string[] | undefined,
): TreeEdit {
  const mode = file.mode === original.mode ? ruled.mode : file.mode;
  const changed = file.id === original.id ? ruled.id : file.id;
  return [file.path, { mode, id: lines ? scratchRepo.write('blob', Buffer.from(lines.join(''), 'latin1')) : changed }];
}

/** The base and the user's side of a merge, under the other rules. A file in which they clash is left to the merge. */
export async function underOtherRules(
  scratchRepo: ScratchRepo,
  trees: RuleChangeTrees,
): Promise<{ base: string; ours: string }> {
  const clashes: TreeEdit[] = [];
  const edits: TreeEdit[] = [];
  for (const affected of await findAffected(scratchRepo, trees)) {
    const lines = affected.sides && withRuleChanges(affected.sides);
    if (affected.sides && !lines) clashes.push([affected.original.path, affected.original]);
    else edits.push(carried(scratchRepo, affected, lines));
  }
  return {
    base: await editTree(scratchRepo, trees.ruled, clashes),
    ours: await editTree(scratchRepo, trees.ours, edits),
  };
}

/** `ruled` with the edits that touch no line on which it differs from `base`. The others are named as FILE:LINE. */
export async function withEditsThatFit(
  scratchRepo: ScratchRepo,
  trees: RuleChangeTrees,
): Promise<{ tree: string; leftOut: string[] }> {
  const leftOut: string[] = [];
  const edits: TreeEdit[] = [];
  for (const affected of await findAffected(scratchRepo, trees)) {
    const result = affected.sides && withUnaffectedEdits(affected.sides);
    for (const line of result?.leftOut ?? []) leftOut.push(`${fromRaw(affected.file.path)}:${line}`);
    edits.push(carried(scratchRepo, affected, result?.lines));
  }
  return { tree: await editTree(scratchRepo, trees.ours, edits), leftOut };
}
