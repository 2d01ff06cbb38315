import type { Hunk } from '../../git/plumbing/line-hunks.js';
import { commonEnds } from '../../support/collections.js';
import { present } from '../../support/invariants.js';

/* What has changed within each edited line. No I/O. */

/** An edited line and its original, both without the white space around them. */
export interface ChangedLine {
  /** The file's path upstream. */
  source: string;
  before: string;
  after: string;
  /** The part that differs. */
  removed: string;
  added: string;
  /** The tokens on either side of that part, nearest first. */
  left: string[];
  right: string[];
}

const TOKEN = /[A-Za-z\d]+|\s+|./gs;
/** A longer line is data, or minified. */
const LONGEST_LINE = 500;
/** In a hunk that also adds or deletes lines, a line's successor is looked for this far ahead. */
const LOOK_AHEAD = 50;

export function isWord(token: string): boolean {
  return /^[A-Za-z\d]/.test(token);
}

function compare(source: string, before: string, after: string): ChangedLine {
  const old = before.match(TOKEN) ?? [];
  const now = after.match(TOKEN) ?? [];
  const { head, tail } = commonEnds(old, now);
  const middleOf = (tokens: string[]) => tokens.slice(head, tokens.length - tail).join('');
  const sides = { left: old.slice(0, head).reverse(), right: old.slice(old.length - tail) };
  return { source, before, after, removed: middleOf(old), added: middleOf(now), ...sides };
}

/** The share of the original line that is still there. */
function keptShare({ before, removed }: ChangedLine): number {
  return 1 - removed.length / before.length;
}

function changesInHunk(source: string, old: string[], now: string[]): ChangedLine[] {
  if (old.length === now.length)
    return old.map((line, index) => compare(source, line, present(now[index], 'an edited line')));
  const changes: ChangedLine[] = [];
  let next = 0;
  for (const line of old) {
    const options = now.slice(next, next + LOOK_AHEAD).map((other) => compare(source, line, other));
    const [best] = options.toSorted((a, b) => keptShare(b) - keptShare(a));
    if (!best || keptShare(best) < 0.5) continue;
    changes.push(best);
    next += options.indexOf(best) + 1;
  }
  return changes;
}

/** The lines of a file that were changed, as opposed to added or deleted. */
export function changedLines(source: string, before: string[], after: string[], hunks: Hunk[]): ChangedLine[] {
  const comparable = (lines: string[]) =>
    lines.map((line) => line.trim()).filter((line) => line !== '' && line.length <= LONGEST_LINE);
  return hunks
    .flatMap(({ from, to }) =>
      changesInHunk(source, comparable(before.slice(from.start, from.end)), comparable(after.slice(to.start, to.end))),
    )
    .filter((line) => line.before !== line.after);
}
