import type { Options as WrapOptions } from 'wrap-ansi';
import { isPlainAscii } from '../support/text.js';

// These two load Unicode's tables, which takes longer than most commands need for all of their text. So they load when used.
function stringWidth(text: string): number {
  const library: typeof import('string-width') = require('string-width');
  return library.default(text);
}

function wrapAnsi(text: string, columns: number, options?: WrapOptions): string {
  const library: typeof import('wrap-ansi') = require('wrap-ansi');
  return library.default(text, columns, options);
}

/** The terminal's width. Output to a file or a pipe is never cut or wrapped. */
export function widthOf(stream: NodeJS.WriteStream): number {
  return stream.isTTY && stream.columns ? stream.columns : Number.POSITIVE_INFINITY;
}

/** The columns that text takes on a terminal. */
export function columnsOf(text: string): number {
  return isPlainAscii(text) ? text.length : stringWidth(text);
}

export function padded(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(0, columns - columnsOf(text)));
}

/** Text that is too wide ends in an ellipsis. */
export function cutTo(text: string, columns: number): string {
  if (columnsOf(text) <= columns) return text;
  const [start] = wrapAnsi(text, Math.max(1, columns - 1), { hard: true, wordWrap: false, trim: false }).split('\n');
  return `${start}…`;
}

/** Breaks text at spaces. A word, such as an address, is never broken. */
export function wrap(text: string, columns: number): string[] {
  return columnsOf(text) <= columns ? [text] : wrapAnsi(text, Math.max(columns, 20)).split('\n');
}

/** Wraps one line with a hanging indent. A command at its end stays whole, so that it can be copied. */
export function hanging(line: string, columns: number): string[] {
  if (columnsOf(line) <= columns) return [line];
  const [, indent = '', text = '', command] = /^( *)(.*?)(?:(?<=:) ((?:espalier|git) .*))?$/s.exec(line) ?? [];
  const [first, ...rest] = wrap(text, columns - indent.length - 2);
  return [indent + first, ...[...rest, ...(command ? [command] : [])].map((each) => `${indent}  ${each}`)];
}
