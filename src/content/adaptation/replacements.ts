import type { ChangedLine } from './changed-lines.js';
import { isWord } from './changed-lines.js';

/* Proposes the replacements that would make the change that a set of edited lines share. No I/O. */

export interface Replacement {
  text: string;
  with: string;
  /** It concerns only lines that start with the text, or that hold nothing else. */
  anchor?: 'start' | 'line';
  /** It renames something, or concerns one whole line. Any other may have been meant for those places alone. */
  isSure: boolean;
}

export type TokenSide = 'left' | 'right';

/** How many tokens on either side of a change are looked at, and how many a rule may have beyond those it needs. */
export const MOST_CONTEXT = 16;
const MOST_EXTRA = 4;
const SHORTEST_TEXT = 3;

/** What stands between the parts of a name, as in `a_b`, `a.b`, `a::b` and `a/b`. */
const JOINER = /^[_.:/\\-]$/;
const IMPORTING = /^(from|import|include|require|use|using)$/;
/** Keywords of the common languages. They do not count as names. */
const KEYWORD =
  /^(true|false|null|nil|none|yes|no|on|off|int|char|void|long|short|unsigned|float|double|bool|const|static|extern|inline|register|return|if|else|new|def|define|let|var|class|struct|public|private|protected|self|this|from|import|include|require|use|using)$/i;

function namesIn(text: string): string[] {
  return (text.match(/[A-Za-z_]\w*/g) ?? []).filter((word) => !KEYWORD.test(word));
}

/** The tokens that all lines have on one side of the change, nearest first. */
export function commonTokens(lines: ChangedLine[], side: TokenSide): string[] {
  const tokens = lines[0]?.[side].slice(0, MOST_CONTEXT) ?? [];
  const end = tokens.findIndex((token, index) => lines.some((line) => line[side][index] !== token));
  return end < 0 ? tokens : tokens.slice(0, end);
}

/** An insertion, or a change such as that of `h` to `hpp`, means nothing without the words around it. */
export function needsContext({ removed }: ChangedLine): boolean {
  return !/[A-Za-z]/.test(removed) || removed.trim().length < SHORTEST_TEXT;
}

/** Whether the change replaces a name, or adds to one. Putting `static` or `//` before something does neither. */
function isRenaming(line: ChangedLine): boolean {
  return needsContext(line) ? /^[\w.:/\\@-]*$/.test(line.removed + line.added) : namesIn(line.removed).length > 0;
}

/** How many of the tokens belong to the name that is changed. `zip_` is the start of names, and `wire.` is not. */
function restOfName(tokens: string[]): number {
  const end = tokens.findIndex((token) => !isWord(token) && !JOINER.test(token));
  return tokens.slice(0, end < 0 ? undefined : end).findLastIndex((token) => isWord(token) || token === '_') + 1;
}

/** How many tokens on each side a replacement needs. Fewer would catch other names, and more would miss this one. */
function leastContext(first: ChangedLine, common: Record<TokenSide, string[]>): Record<TokenSide, number> {
  const upToWord = (side: TokenSide) => common[side].findIndex(isWord) + 1 || common[side].length;
  const name = { left: restOfName(common.left), right: restOfName(common.right) };
  if (!needsContext(first)) return name;
  if (!isRenaming(first) || name.left + name.right === 0) return { left: upToWord('left'), right: upToWord('right') };
  // A module's name is often a plain word. Only the import statement tells it from other uses of that word.
  const statement = common.left.findIndex((token, index) => index >= name.left && isWord(token));
  const isModule = first.removed === '' && IMPORTING.test(common.left[statement] ?? '');
  return { ...name, left: isModule ? statement + 1 : name.left };
}

/** The replacements that give all these lines, the better first. */
export function replacementsFor(lines: ChangedLine[], first: ChangedLine): Replacement[] {
  const common = { left: commonTokens(lines, 'left'), right: commonTokens(lines, 'right') };
  const least = leastContext(first, common);
  const contexts = (side: TokenSide) =>
    Array.from({ length: Math.min(MOST_EXTRA, common[side].length - least[side]) + 1 }, (_, extra) =>
      common[side].slice(0, least[side] + extra),
    );
  const between = (left: string[], right: string[], anchor?: Replacement['anchor']): Replacement => {
    const around = (middle: string) => [...left.toReversed(), middle, ...right].join('');
    const text = around(first.removed);
    const isSure = (anchor === 'line' || isRenaming(first)) && namesIn(text).length > 0;
    return { text, with: around(first.added), anchor, isSure };
  };
  const isAlike = (side: TokenSide) => lines.every((line) => line[side].join('') === first[side].join(''));
  const literal = contexts('left').flatMap((left) => contexts('right').map((right) => between(left, right)));
  return [
    ...literal.sort((a, b) => a.text.length - b.text.length),
    ...(isAlike('left') ? contexts('right').map((right) => between(first.left, right, 'start')) : []),
    ...(isAlike('left') && isAlike('right') ? [between(first.left, first.right, 'line')] : []),
  ]
    .filter((each) => /^[\t -~]*$/.test(each.text + each.with))
    .filter(({ text }) => /[A-Za-z]/.test(text) && text.trim().length >= SHORTEST_TEXT)
    .sort((a, b) => Number(b.isSure) - Number(a.isSure));
}

/**
 * Whether the change only alters a value: a number is a version or a year, and `true` for `false` is a setting. Such a
 * change is meant for that one place.
 */
export function changesValue({ removed, added }: ChangedLine): boolean {
  const numbersIn = (text: string) => text.match(/\bv?\d+\b/g)?.join();
  const old = numbersIn(removed);
  const now = numbersIn(added);
  const isNumber = old !== now && (old !== undefined || !/[A-Za-z]/.test(added));
  return isNumber || [removed, added].every((text) => /^(true|false|yes|no|on|off)$/i.test(text));
}
