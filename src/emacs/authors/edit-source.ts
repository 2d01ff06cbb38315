import { decodeText, encodeText } from '../../state/decode-text.js';

/** A range of a text, and what takes its place. */
export interface RangeEdit {
  start: number;
  end: number;
  text: string;
}

/** The ranges must not overlap. */
export function replaceRanges(text: string, replacements: RangeEdit[]): string {
  const sorted = replacements.toSorted((a, b) => a.start - b.start);
  const pieces = sorted.map((next, index) => text.slice(sorted[index - 1]?.end ?? 0, next.start) + next.text);
  return pieces.join('') + text.slice(sorted.at(-1)?.end ?? 0);
}

/** A source file as text with line feeds. `encode` gives a text the file's own encoding and line ends again. */
export interface SourceText {
  text: string;
  /** False for a legacy encoding, in which only ASCII can be added safely. */
  unicode: boolean;
  encode(text: string): Buffer;
}

/** Mixed line ends are left as they are, which is also how Emacs reads them. */
export function openSource(bytes: Buffer): SourceText {
  const decoded = decodeText(bytes);
  const lineEnds = new Set(decoded.text.match(/\r\n?|\n/g));
  const [lineEnd = '\n'] = lineEnds.size === 1 ? lineEnds : [];
  const coding = /\bcoding: *([\w-]+)/.exec(decoded.text.slice(0, 500) + decoded.text.slice(-3000))?.[1];
  return {
    text: decoded.text.replaceAll(lineEnd, '\n'),
    unicode: decoded.encoding !== 'latin1' && /utf-/i.test(coding ?? 'utf-8'),
    encode: (text) => encodeText({ ...decoded, text: text.replaceAll('\n', lineEnd) }),
  };
}
