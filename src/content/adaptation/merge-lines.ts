import type { Hunk, LineRange } from '../../git/plumbing/line-hunks.js';
import { commonEnds } from '../../support/collections.js';

/*
 * Git takes changes to neighbouring lines for a conflict. That is right between two people, but what a rule does to a
 * line has nothing to do with the next. So the user's edits and the work of rules are merged line by line. No I/O.
 */

/** A new version of the base's lines. Each line has its line end. */
export interface ChangedText {
  lines: string[];
  hunks: Hunk[];
}

export interface LineMergeInput {
  base: string[];
  /** The base with the user's edits. */
  edited: ChangedText;
  /** The base under other rules. */
  ruled: ChangedText;
}

/** How much of a line around a rule's change an edited line must have, to show that it has that change too. */
const CONTEXT = 4;

export function linesOf(content: Buffer): string[] {
  return content.toString('latin1').match(/[^\n]*\n|[^\n]+/g) ?? [];
}

function linesIn(lines: string[], { start, end }: LineRange): string[] {
  return lines.slice(start, end).map((line) => line.replace(/\r?\n$/, ''));
}

function overlap({ from: one }: Hunk, { from: other }: Hunk): boolean {
  const isSameGap = one.start === other.start && one.start === one.end && other.start === other.end;
  return isSameGap || (one.start < other.end && other.start < one.end);
}

function lineByLine(hunk: Hunk): Hunk[] {
  const { from, to } = hunk;
  const length = from.end - from.start;
  if (length !== to.end - to.start) return [hunk];
  const lineOf = ({ start }: LineRange, index: number) => ({ start: start + index, end: start + index + 1 });
  return Array.from({ length }, (_, index) => ({ from: lineOf(from, index), to: lineOf(to, index) }));
}

/** The part of a line that differs from what it was, with a little on either side. */
function changedPart(before: string, after: string): string {
  const { head, tail } = commonEnds(before, after);
  return after.slice(Math.max(0, head - CONTEXT), after.length - tail + CONTEXT);
}

/** The base with hunks of both sides, none of which overlap. The rules' lines get the line ends that `endsOf` has. */
function applyHunks(
  { base, edited, ruled }: LineMergeInput,
  taken: { edits: Hunk[]; rules: Hunk[] },
  endsOf: ChangedText,
): string[] {
  const isConverted = base[0]?.endsWith('\r\n') !== endsOf.lines[0]?.endsWith('\r\n');
  const lineEnd = endsOf.lines[0]?.endsWith('\r\n') ? '\r\n' : '\n';
  const changes = [
    ...taken.edits.map(({ from, to }) => ({ from, lines: edited.lines.slice(to.start, to.end) })),
    ...taken.rules.map(({ from, to }) => ({ from, lines: ruled.lines.slice(to.start, to.end) })),
  ].sort((a, b) => a.from.start - b.from.start || a.from.end - b.from.end);
  const parts: string[][] = [];
  let done = 0;
  for (const { from, lines } of changes) {
    parts.push(base.slice(done, from.start), lines);
    done = from.end;
  }
  const lines = [...parts.flat(), ...base.slice(done)];
  return isConverted ? lines.map((line) => line.replace(/\r?\n$/, lineEnd)) : lines;
}

/** The edited file under the other rules. `undefined` if they change a line that the user has changed in another way. */
export function withRuleChanges(sides: LineMergeInput): string[] | undefined {
  const { base, edited, ruled } = sides;
  const rules: Hunk[] = [];
  for (const hunk of ruled.hunks.flatMap(lineByLine)) {
    const edits = edited.hunks.filter((edit) => overlap(edit, hunk));
    if (edits.length === 0) {
      rules.push(hunk);
      continue;
    }
    const covering = edits.find(({ from }) => from.start <= hunk.from.start && hunk.from.end <= from.end);
    if (!covering) return undefined;
    const own = linesIn(edited.lines, covering.to);
    const change = changedPart(linesIn(base, hunk.from).join('\n'), linesIn(ruled.lines, hunk.to).join('\n'));
    // The user has deleted the line, or has made the rule's change already.
    if (own.length > 0 && !own.join('\n').includes(change)) return undefined;
  }
  return applyHunks(sides, { edits: edited.hunks, rules }, edited);
}

/**
 * The text under the other rules, with those edits that touch no line that the rules change. `leftOut` has the first
 * line number of each other edit.
 */
export function withUnaffectedEdits(sides: LineMergeInput): { lines: string[]; leftOut: number[] } {
  const rules = sides.ruled.hunks.flatMap(lineByLine);
  const touchesRule = (edit: Hunk) => rules.some((hunk) => overlap(edit, hunk));
  const edits = sides.edited.hunks.filter((edit) => !touchesRule(edit));
  const leftOut = sides.edited.hunks.filter(touchesRule).map(({ to }) => to.start + 1);
  return { lines: applyHunks(sides, { edits, rules }, sides.ruled), leftOut };
}
