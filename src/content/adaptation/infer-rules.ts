import { posix } from 'node:path';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { soughtBy } from '../../state/replace-rule.js';
import { groupBy } from '../../support/collections.js';
import { escapeRegex } from '../../support/text.js';
import type { ChangedLine } from './changed-lines.js';
import { isWord } from './changed-lines.js';
import type { Replacement, TokenSide } from './replacements.js';
import { changesValue, commonTokens, MOST_CONTEXT, needsContext, replacementsFor } from './replacements.js';

/*
 * Finds systematic edits, and writes rules for them. An edit is systematic if one replacement explains several edited
 * lines, and would change no other line of the copy. Such an edit is meant for every line of its kind, those of later
 * versions too. No I/O.
 */

const FEWEST_LINES = 3;
/** An edit that only one file has must explain this share of that file's changed lines. */
const SHARE_OF_ONE_FILE = 0.1;
const MOST_RULES = 10;
/** Only the commonest changes are tried, since each try reads the whole copy. */
const MOST_CHANGES = 50;
/** People who adapt code leave its documents as they are. */
const PROSE = /\.(md|markdown|rst|txt|adoc|html?|\d)$|(^|\/)[A-Z]+$/;

/** A text file of the copy that upstream has too. */
export interface CopyText {
  source: string;
  /** The lines that are as upstream has them, and those that are not. */
  kept: string;
  edited: string;
}

export interface SystematicEdit {
  rule: ReplaceRule;
  /** Whether the rule can be written without asking. Otherwise it is only proposed, once new lines lack the edit. */
  isSure: boolean;
  explained: ChangedLine[];
  /** How many lines of a file lack the edit. */
  countLacking(source: string, text: string): number;
}

function patternOf({ text, anchor }: Replacement): string {
  return `${anchor ? '^[ \\t]*' : ''}${escapeRegex(text)}${anchor === 'line' ? '\\r?$' : ''}`;
}

function ruleOf({ text, with: result, anchor }: Replacement): ReplaceRule {
  if (!anchor) return { text, with: result };
  return {
    regex: `^(\\s*)${escapeRegex(text)}${anchor === 'line' ? '$' : ''}`,
    with: `$1${result.split('$').join('$$')}`,
  };
}

/** A text without the places that have the edit, since those may hold the original words too. */
function withoutEdit(text: string, replacement: Replacement): string {
  return replacement.with.includes(replacement.text) ? text.replaceAll(replacement.with, '\0') : text;
}

/** The word that a change is joined to, as a prefix is to a name. */
function joinedWord(line: ChangedLine, side: TokenSide): string | undefined {
  const nearest = line[side].find((token) => isWord(token) || /^\s/.test(token));
  return nearest !== undefined && isWord(nearest) ? nearest : undefined;
}

/** A prefix that was added to just two names is no proof that every name should get it. */
function isTooGeneral(lines: ChangedLine[], first: ChangedLine): boolean {
  const namesOn = (side: TokenSide) => new Set(lines.flatMap((line) => joinedWord(line, side) ?? [])).size;
  return needsContext(first) && (namesOn('left') === 2 || namesOn('right') === 2);
}

function explains({ text, with: result, anchor }: Replacement, { before, after }: ChangedLine): boolean {
  if (!anchor) return before.split(text).join(result) === after;
  return (
    (anchor === 'line' ? before === text : before.startsWith(text)) && after === result + before.slice(text.length)
  );
}

/** In a file that was rewritten or generated anew, a few changes agree by chance. */
function mayBeChance(explained: ChangedLine[], changes: ChangedLine[]): boolean {
  const files = new Set(explained.map(({ source }) => source));
  return (
    files.size === 1 && explained.length < SHARE_OF_ONE_FILE * changes.filter(({ source }) => files.has(source)).length
  );
}

function asEdit(replacement: Replacement, changes: ChangedLine[], copy: CopyText[]): SystematicEdit | undefined {
  const { text, anchor } = replacement;
  const explained = changes.filter((line) => explains(replacement, line));
  if (explained.length < FEWEST_LINES || mayBeChance(explained, changes)) return undefined;
  const pattern = new RegExp(patternOf(replacement), 'm');
  // The same text was made into something else elsewhere.
  if (changes.some(({ before, after }) => pattern.test(before) && !after.includes(replacement.with))) return undefined;
  const isLeftIn = ({ kept, edited }: CopyText) => pattern.test(kept) || pattern.test(withoutEdit(edited, replacement));
  const extensions = new Set(explained.map(({ source }) => posix.extname(source)));
  const isExemptProse = (source: string) =>
    PROSE.test(source) && !extensions.has('') && !extensions.has(posix.extname(source));
  if (copy.some((file) => !isExemptProse(file.source) && isLeftIn(file))) return undefined;
  const isLimited = copy.some((file) => isExemptProse(file.source) && isLeftIn(file));
  const limit = isLimited ? { in: [...extensions].sort().map((extension) => `*${extension}`) } : {};
  // A longer word that merely starts or ends so was never meant.
  const start = !anchor && isWord(text) ? '(?<![A-Za-z\\d])' : '';
  const end = isWord(text.slice(-1)) ? '(?![A-Za-z\\d])' : '';
  const asWords = new RegExp(`${start}${patternOf(replacement)}${end}.*`, 'gm');
  const countLacking = (source: string, content: string) =>
    isExemptProse(source) ? 0 : (withoutEdit(content, replacement).match(asWords)?.length ?? 0);
  return { rule: { ...ruleOf(replacement), ...limit }, isSure: replacement.isSure, explained, countLacking };
}

type Judge = (replacement: Replacement) => SystematicEdit | undefined;

/** One edit for all these lines, or else one for each set of them that has more words in common. */
function editsFor(lines: ChangedLine[], judge: Judge): SystematicEdit[] {
  const [first, second] = lines;
  if (!first || !second) return [];
  let whole: SystematicEdit | undefined;
  for (const replacement of isTooGeneral(lines, first) ? [] : replacementsFor(lines, first))
    whole ??= judge(replacement);
  if (whole?.isSure) return [whole];
  const parts = editsForParts(lines, first, judge);
  // An unsure edit comes after the sure ones, and serves for the lines that they do not explain.
  return whole ? [...parts.filter(({ isSure }) => isSure), whole] : parts;
}

function editsForParts(lines: ChangedLine[], first: ChangedLine, judge: Judge): SystematicEdit[] {
  const isJoined = (side: TokenSide) => Number(joinedWord(first, side) !== undefined);
  const sides = (['right', 'left'] as const).toSorted((a, b) => isJoined(b) - isJoined(a));
  const side = sides.find((each) => {
    const { length } = commonTokens(lines, each);
    return length < MOST_CONTEXT && lines.some((line) => line[each].length > length);
  });
  if (!side) return [];
  const depth = commonTokens(lines, side).length;
  return [...groupBy(lines, (line) => line[side][depth]).values()].flatMap((some) => editsFor(some, judge));
}

/** Sets of lines with the same change, largest first. A line may have a change twice, so two lines are worth a try. */
export function repeatedChanges(changes: ChangedLine[]): ChangedLine[][] {
  const worded = changes.filter((line) => !changesValue(line) && /\S/.test(line.removed + line.added));
  const sets = [...groupBy(worded, ({ removed, added }) => `${removed}\n${added}`).values()];
  if (changes.length < FEWEST_LINES) return [];
  return sets
    .filter(({ length }) => length > 1)
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_CHANGES);
}

/** The systematic edits among a copy's changed lines, in the order in which their rules must be applied. */
export function inferRules(changes: ChangedLine[], copy: CopyText[]): SystematicEdit[] {
  const edits = repeatedChanges(changes).flatMap((lines) => editsFor(lines, (each) => asEdit(each, changes, copy)));
  const chosen: SystematicEdit[] = [];
  const taken = new Set<ChangedLine>();
  edits.sort((a, b) => Number(b.isSure) - Number(a.isSure) || b.explained.length - a.explained.length);
  for (const edit of edits) {
    if (edit.explained.filter((line) => !taken.has(line)).length < FEWEST_LINES) continue;
    chosen.push(edit);
    for (const line of edit.explained) taken.add(line);
  }
  // A rule must not change the text that a longer one looks for.
  return chosen.slice(0, MOST_RULES).sort((a, b) => soughtBy(b.rule).length - soughtBy(a.rule).length);
}
