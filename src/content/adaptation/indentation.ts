import type { MergeInput } from '../../git/plumbing/merge-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry, TreeEdit } from '../../git/plumbing/trees.js';
import { editTree } from '../../git/plumbing/trees.js';
import { groupBy } from '../../support/collections.js';
import { isBinary } from '../../support/text.js';
import { pairWithOriginals } from '../find-renames.js';
import { linesOf } from './merge-lines.js';

/* A file that was indented anew differs on every line. As with line ends, upstream's sides are converted to merge. */

const STEPS = ['\t', '  ', '    ', '        '];
/** It takes this many indented lines, this share of which fit, to show that a whole file was converted. */
const FEWEST_LINES = 10;
const FITTING = 0.9;

/** One level of indentation, before and after. */
export interface Reindent {
  from: string;
  to: string;
}

function indentOf(line: string): string {
  return /^[ \t]*/.exec(line)?.[0] ?? '';
}

function reindented(line: string, { from, to }: Reindent): string {
  let levels = 0;
  while (line.startsWith(from, levels * from.length)) levels++;
  return to.repeat(levels) + line.slice(levels * from.length);
}

/** How a whole file's indentation was changed, if it was. Lines that stand once in each version tell. */
export function findReindent(before: string[], after: string[]): Reindent | undefined {
  const now = groupBy(after, (line) => line.trim());
  const indents = [...groupBy(before, (line) => line.trim())].flatMap(([text, [old = '', twin]]) => {
    const [own, other] = now.get(text) ?? [];
    return text === '' || twin || other || own === undefined ? [] : { old: indentOf(old), own: indentOf(own) };
  });
  const options = STEPS.flatMap((from) => STEPS.flatMap((to) => (from === to ? [] : { from, to })));
  const rated = options.map((option) => {
    const concerned = indents.filter(({ old }) => old.startsWith(option.from));
    const fitting = concerned.filter(({ old, own }) => reindented(old, option) === own);
    // A block that was wrapped or unwrapped shifts by one amount. Only a conversion fits at several depths.
    const depths = new Set(fitting.map(({ old }) => old)).size;
    const isFit = fitting.length >= Math.max(FEWEST_LINES, FITTING * concerned.length) && depths > 1;
    return { option, lines: isFit ? fitting.length : 0 };
  });
  return rated.filter(({ lines }) => lines > 0).sort((a, b) => b.lines - a.lines)[0]?.option;
}

/** A merge in which upstream's two sides have the user's indentation, in the files that both have changed. */
export async function inOurIndentation(scratchRepo: ScratchRepo, input: MergeInput): Promise<MergeInput> {
  const ours = (await pairWithOriginals(scratchRepo, input.base, input.ours)).filter(
    ({ original, file }) => file.id !== original.id,
  );
  if (ours.length === 0) return input;
  const theirs = await pairWithOriginals(scratchRepo, input.base, input.theirs);
  const successors = new Map(theirs.map(({ original, file }) => [original.path, file]));
  const edits: Record<'base' | 'theirs', TreeEdit[]> = { base: [], theirs: [] };
  for (const { original, file } of ours) {
    const next = successors.get(original.path);
    if (!next || next.id === original.id) continue;
    const [old, own, upstream] = await Promise.all([original, file, next].map(({ id }) => scratchRepo.read(id)));
    if (!old || !own || !upstream || [old, own, upstream].some(isBinary)) continue;
    const reindent = findReindent(linesOf(old), linesOf(own));
    // Upstream may have converted the file as well.
    if (!reindent || findReindent(linesOf(old), linesOf(upstream))) continue;
    const converted = ({ path, mode }: FileEntry, content: Buffer): TreeEdit => {
      const lines = linesOf(content).map((line) => reindented(line, reindent));
      return [path, { mode, id: scratchRepo.write('blob', Buffer.from(lines.join(''), 'latin1')) }];
    };
    edits.base.push(converted(original, old));
    edits.theirs.push(converted(next, upstream));
  }
  const base = await editTree(scratchRepo, input.base, edits.base);
  return { ...input, base, theirs: await editTree(scratchRepo, input.theirs, edits.theirs) };
}
