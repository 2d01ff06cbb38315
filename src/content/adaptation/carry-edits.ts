import { lineHunks } from '../../git/plumbing/line-hunks.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry, TreeEdit } from '../../git/plumbing/trees.js';
import { editTree, listFiles } from '../../git/plumbing/trees.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import { pairWithOriginals } from '../find-renames.js';
import type { Sides } from './merge-lines.js';
import { linesOf, withFreeEdits, withRuleChanges } from './merge-lines.js';

/* Carries the user's edits from one pristine tree to that of the same version under other rules. */

/** `ruled` has the same files as `base`. */
export interface Trees {
  base: string;
  ours: string;
  ruled: string;
}

/** A file that the other rules change. Without `sides`, the user has not edited it. */
interface Affected {
  original: FileEntry;
  file: FileEntry;
  ruled: FileEntry;
  sides?: Sides;
}

async function filesIn(scratchRepo: ScratchRepo, tree: string): Promise<Map<RawPath, FileEntry>> {
  return new Map((await listFiles(scratchRepo, tree)).map((file) => [file.path, file]));
}

async function findAffected(scratchRepo: ScratchRepo, trees: Trees): Promise<Affected[]> {
  const ruledFiles = await filesIn(scratchRepo, trees.ruled);
  const affected = (await pairWithOriginals(scratchRepo, trees.base, trees.ours)).flatMap((pair): Affected[] => {
    const ruled = ruledFiles.get(pair.original.path);
    return ruled && (ruled.id !== pair.original.id || ruled.mode !== pair.original.mode) ? [{ ...pair, ruled }] : [];
  });
  const twice = affected.filter(({ original, file, ruled }) => file.id !== original.id && ruled.id !== original.id);
  const pairs = twice.flatMap(({ original, file, ruled }) =>
    [file, ruled].map(({ id }) => ({ from: original.id, to: id })),
  );
  const hunks = await lineHunks(scratchRepo, pairs);
  const read = async ({ id }: FileEntry) => linesOf(await scratchRepo.read(id));
  for (const [index, each] of twice.entries())
    each.sides = {
      base: await read(each.original),
      edited: { lines: await read(each.file), hunks: hunks[2 * index] ?? [] },
      ruled: { lines: await read(each.ruled), hunks: hunks[2 * index + 1] ?? [] },
    };
  return affected;
}

/** The user's file under the other rules. `lines` is its text, where both have changed that. */
function carried(scratchRepo: ScratchRepo, { original, file, ruled }: Affected, lines: string[] | undefined): TreeEdit {
  const mode = file.mode === original.mode ? ruled.mode : file.mode;
  const changed = file.id === original.id ? ruled.id : file.id;
  return [file.path, { mode, id: lines ? scratchRepo.write('blob', Buffer.from(lines.join(''), 'latin1')) : changed }];
}

/** The base and the user's side of a merge, under the other rules. A file in which they clash is left to the merge. */
export async function underOtherRules(scratchRepo: ScratchRepo, trees: Trees): Promise<{ base: string; ours: string }> {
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
  trees: Trees,
): Promise<{ tree: string; leftOut: string[] }> {
  const leftOut: string[] = [];
  const edits: TreeEdit[] = [];
  for (const affected of await findAffected(scratchRepo, trees)) {
    const result = affected.sides && withFreeEdits(affected.sides);
    for (const line of result?.leftOut ?? []) leftOut.push(`${fromRaw(affected.file.path)}:${line}`);
    edits.push(carried(scratchRepo, affected, result?.lines));
  }
  return { tree: await editTree(scratchRepo, trees.ours, edits), leftOut };
}
