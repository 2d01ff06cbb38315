import { isUtf8 } from 'node:buffer';

/** A user's file as text, with what is needed to write it back byte for byte. */
export interface DecodedText {
  text: string;
  encoding: 'utf8' | 'utf16le' | 'utf16be' | 'latin1';
  byteOrderMark: boolean;
}

function detectEncoding(bytes: Buffer): DecodedText['encoding'] {
  const [first, second] = bytes;
  if (bytes.length >= 2 && bytes.length % 2 === 0) {
    if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf16le';
    if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf16be';
  }
  return isUtf8(bytes) ? 'utf8' : 'latin1';
}

export function decodeText(bytes: Buffer): DecodedText {
  const encoding = detectEncoding(bytes);
  const text = encoding === 'utf16be' ? Buffer.from(bytes).swap16().toString('utf16le') : bytes.toString(encoding);
  const mark = encoding === 'latin1' ? '\xef\xbb\xbf' : '\ufeff';
  const byteOrderMark = text.startsWith(mark);
  return { text: byteOrderMark ? text.slice(mark.length) : text, encoding, byteOrderMark };
}

export function encodeText({ text, encoding, byteOrderMark }: DecodedText): Buffer {
  const marked = byteOrderMark ? (encoding === 'latin1' ? '\xef\xbb\xbf' : '\ufeff') + text : text;
  return encoding === 'utf16be' ? Buffer.from(marked, 'utf16le').swap16() : Buffer.from(marked, encoding);
}

/** The offset of the first marker that a merge left in the text, or -1. */
export function findConflictMarker(text: string): number {
  return text.search(/^(<{7}|>{7})( |\r?$)/m);
}

export function positionAt(text: string, offset: number): { line: number; column: number } {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}
