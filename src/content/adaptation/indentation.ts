import type { MergeInput } from '../../git/plumbing/merge-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry, TreeEdit } from '../../git/plumbing/trees.js';
import { editTree } from '../../git/plumbing/trees.js';
import { groupBy } from '../../support/collections.js';
import { isBinary } from '../../support/text.js';
import { pairWithOriginals } from '../find-renames.js';
import { linesOf } from './merge-lines.js';

/*
 * A file that the user has reindented differs on every line. So upstream's two sides of the merge get the same
 * indentation first, as they get the user's line ends.
 */

const STEPS = ['\t', '  ', '    ', '        '];
/**
 * A whole file counts as reindented if at least this many indented lines, and this share of them, fit one conversion.
 */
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

/**
 * How a whole file's indentation was changed, if it was. It compares the lines that occur just once in each version.
 */
export function findReindent(before: string[], after: string[]): Reindent | undefined {
  const now = groupBy(after, (line) => line.trim());
  const indents = [...groupBy(before, (line) => line.trim())].flatMap(([text, [old, duplicate]]) => {
    const [own, other] = now.get(text) ?? [];
    if (text === '' || duplicate || other || old === undefined || own === undefined) return [];
    return { old: indentOf(old), own: indentOf(own) };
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
