import { isUtf8 } from 'node:buffer';
import type { ReplacementPiece, ReplaceRule } from '../../state/replace-rule.js';
import { compileRegex, piecesOf } from '../../state/replace-rule.js';
import { present } from '../../support/invariants.js';
import { isLicenceText } from '../../support/legal-files.js';
import { isBinary } from '../../support/text.js';
import { matcher } from '../filter-tree.js';

/*
 * Applies `replace` rules to one file. Every byte outside a match stays as it is, whatever the encoding and the line
 * ends.
 */

/** Where a match starts and ends, or where one of its groups does. A group that took no part is at -1. */
interface RuleMatch {
  start(group?: number | string): number;
  end(group?: number | string): number;
}

interface CompiledRule {
  appliesTo(path: string): boolean;
  matchesIn(text: string): Iterable<RuleMatch>;
  pieces: ReplacementPiece[];
}

/** A byte that is no part of UTF-8 text is held as a lone surrogate, which no true text has. */
const STRAY_BYTES = 0xdc00;
const BYTE_ORDER_MARK = '\ufeff';

function decode(content: Buffer): string {
  if (isUtf8(content)) return content.toString();
  return content
    .toString('latin1')
    .replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(STRAY_BYTES + byte.charCodeAt(0)));
}

function encode(text: string): Buffer {
  // Latin-1 keeps the low byte of each character.
  const runs = text.split(/([\udc80-\udcff]+)/u);
  return Buffer.concat(runs.map((run, index) => Buffer.from(run, index % 2 === 0 ? 'utf8' : 'latin1')));
}

/** Says whether a file is within a rule's `in`. */
export function reachOf(rule: ReplaceRule): (path: string) => boolean {
  return rule.in ? matcher(rule.in) : () => true;
}

function compile(rule: ReplaceRule): CompiledRule {
  const appliesTo = reachOf(rule);
  if ('text' in rule) {
    const sought = rule.text.replaceAll('\r\n', '\n');
    const matchesIn = function* (text: string) {
      for (let at = text.indexOf(sought); at >= 0; at = text.indexOf(sought, at + sought.length))
        yield { start: () => at, end: () => at + sought.length };
    };
    return { appliesTo, matchesIn, pieces: [rule.with] };
  }
  const regex = compileRegex(rule.regex);
  const matchesIn = function* (text: string) {
    // The test is several times quicker than the search, and most files have no match.
    if (!regex.test(text)) return;
    for (const match = regex.matcher(text); match.find(); ) yield match;
  };
  return { appliesTo, matchesIn, pieces: piecesOf(rule.with) };
}

/** The text with "\n" for each "\r\n", and a function that maps an offset in it back to the original text. */
function withPlainLineEnds(text: string): { plain: string; offsetInText(offset: number): number } {
  const shortened = [...text.matchAll(/\r\n/g)].map(({ index }, earlier) => index - earlier);
  const offsetInText = (offset: number) => {
    let low = 0;
    for (let high = shortened.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (present(shortened[middle], 'a line end') < offset) low = middle + 1;
      else high = middle;
    }
    return offset + low;
  };
  return { plain: shortened.length > 0 ? text.replaceAll('\r\n', '\n') : text, offsetInText };
}

function applyRule(text: string, { matchesIn, pieces }: CompiledRule): { text: string; count: number } {
  const { plain, offsetInText } = withPlainLineEnds(text);
  const slice = (start: number, end: number) => text.slice(offsetInText(start), offsetInText(end));
  const lineEnd = text[text.indexOf('\n') - 1] === '\r' ? '\r\n' : '\n';
  const withLineEnds = pieces.map((piece) => (typeof piece === 'string' ? piece.replace(/\r?\n/g, lineEnd) : piece));
  let result = '';
  let done = 0;
  let count = 0;
  for (const match of matchesIn(plain)) {
    result += slice(done, match.start());
    for (const piece of withLineEnds)
      result += typeof piece === 'string' ? piece : slice(match.start(piece.group), match.end(piece.group));
    done = match.end();
    count++;
  }
  return { text: result + slice(done, plain.length), count };
}

/** Applies rules to one file after another, and counts their matches. Paths are upstream's, from `subdir` on. */
export class Replacer {
  /** The number of matches of each rule. */
  readonly counts: number[];
  private readonly rules: CompiledRule[];

  constructor(rules: ReplaceRule[]) {
    this.rules = rules.map(compile);
    this.counts = rules.map(() => 0);
  }

  /** Whether a file is worth reading. */
  appliesTo(path: string): boolean {
    return !isLicenceText(path) && this.rules.some((rule) => rule.appliesTo(path));
  }

  /** Returns `content` itself if nothing in it changes. */
  rewrite(path: string, content: Buffer): Buffer {
    if (isLicenceText(path) || isBinary(content)) return content;
    const whole = decode(content);
    const mark = whole.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK : '';
    const original = whole.slice(mark.length);
    let text = original;
    for (const [index, rule] of this.rules.entries()) {
      if (!rule.appliesTo(path)) continue;
      const applied = applyRule(text, rule);
      text = applied.text;
      this.counts[index] = present(this.counts[index], "a rule's count") + applied.count;
    }
    return text === original ? content : encode(mark + text);
  }
}
