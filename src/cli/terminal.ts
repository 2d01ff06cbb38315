import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { styleText } from 'node:util';
import type { Warning } from '../state/plan-format.js';
import { EspalierError } from '../support/errors.js';
import { checkOutputFile } from '../support/output-paths.js';
import { printable, redact } from '../support/text.js';
import { hanging, widthOf } from './layout.js';

export type Style = 'green' | 'yellow' | 'red' | 'cyan' | 'dim' | 'bold';
export type Paint = (style: Style, text: string) => string;

export function painterFor(stream: NodeJS.WriteStream): Paint {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const coloured = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY && TERM !== 'dumb');
  return (style, text) => (coloured && text ? styleText(style, text, { validateStream: false }) : text);
}

/** Text that may come from upstream or hold a URL, made fit to show. */
export function safe(text: string): string {
  return printable(redact(text));
}

export function hasTerminal(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

export function printLines(lines: string[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.join('\n')}\n`);
}

/** Sentences, wrapped to the terminal. */
export function wrapped(lines: string[]): string[] {
  return lines.flatMap((line) => hanging(line, widthOf(process.stdout)));
}

/** JSON escapes only the control characters below the space. The others are escaped here. */
function toJson(value: unknown): string {
  const text = JSON.stringify(value, null, 2);
  const toEscape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${text.replace(/[\u007f-\u009f\p{Bidi_Control}]/gu, toEscape)}\n`;
}

export function printJson(value: unknown): void {
  process.stdout.write(toJson(value));
}

export function printNote(label: 'warning' | 'note' | 'error' | 'hint', text: string): void {
  const colours = { warning: 'yellow', note: 'cyan', error: 'red', hint: 'cyan' } as const;
  const lines = `${label}: ${safe(text)}`.split('\n').flatMap((line) => hanging(line, widthOf(process.stderr)));
  process.stderr.write(
    `${painterFor(process.stderr)(colours[label], `${label}:`)}${lines.join('\n').slice(label.length + 1)}\n`,
  );
}

export function printWarnings(warnings: Warning[]): void {
  for (const { package: name, message } of warnings) printNote('warning', name ? `${name}: ${message}` : message);
}

/** For `--out`. It never overwrites the manifest or the lock, which the shell's completion may name by mistake. */
export function saveOutput(file: string, text: string): void {
  if (/^espalier\.(ya?ml|lock)$/.test(basename(file)))
    throw new EspalierError('usage', `--out would overwrite ${file}`, ['Name another file.']);
  checkOutputFile(file);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}

export function saveJson(file: string, value: unknown): void {
  saveOutput(file, toJson(value));
}
