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

/** What Windows-1252 has at 0x80 to 0x9f, where Latin-1 has control codes. Node 20 decodes the two alike. */
const WINDOWS_LETTERS = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const UTF8_OR_HIGH_BYTE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\x9f]/g;

/**
 * A file's text for people to read, with LF line ends. It cannot be written back. A byte that is no UTF-8 is read as
 * Windows-1252, since a file that several people have saved may hold both.
 */
export function readableText(bytes: Buffer): string {
  const { text, encoding } = decodeText(bytes);
  const asLetter = (raw: string) =>
    raw.length > 1 ? Buffer.from(raw, 'latin1').toString() : WINDOWS_LETTERS.charAt(raw.charCodeAt(0) - 0x80);
  return (encoding === 'latin1' ? text.replace(UTF8_OR_HIGH_BYTE, asLetter) : text).replace(/\r\n?/g, '\n');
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
