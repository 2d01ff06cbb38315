import { findConflictMarker } from '../../state/decode-text.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { findHeader, headerPart } from '../ecosystem/headers.js';
import { openSource, replaceRanges } from './edit-source.js';
import { fixFirstLine, fixLastLine, splitComments } from './frame-lines.js';
import { raiseRequirements } from './raise-requirements.js';

/** What the headers should say. A missing header whose value is unknown stays missing. */
export interface HeaderFacts {
  /** The file's name, without its folder. */
  file: string;
  year: number;
  author?: { name: string; email: string };
  url?: string;
  version: string;
  /** The Emacs that the package as a whole needs. */
  emacs?: string;
  /** For each library, the version that its requirement is raised to. */
  locked: Map<string, string>;
}

/** Each header, and the spellings that count as it. */
const HEADERS = {
  Author: 'Authors?',
  URL: '(?:X-)?(?:URL|Homepage|Website)',
  Version: '(?:Package-)?Version',
  'Package-Requires': 'Package-Requires',
  Keywords: 'Keywords',
};
const FIELD = new RegExp(`^;+[ \\t]+(${Object.values(HEADERS).join('|')}|Maintainers?|Created)[ \\t]*:`, 'i');
const SECTION = /^;;;+ (Commentary|Documentation|Change ?Log|History|Code):/i;
const COMMENTARY = /^;;;+ (Commentary|Documentation):/im;
const CODE = /^;;;+ Code:[ \t]*\r?$/im;
const NOT_ASCII = /[^\0-\x7f]/;

/** Inserts whole lines, with a blank line on either side. */
function insertParagraph(before: string, paragraph: string, after: string): string {
  const gap = /\n\r?\n$/.test(before.slice(-3)) ? '' : before.endsWith('\n') ? '\n' : '\n\n';
  return `${before}${gap}${paragraph}\n${/^\r?\n/.test(after) ? '' : '\n'}${after}`;
}

function addCode(text: string): string {
  if (CODE.test(text)) return text;
  const [comments, rest] = splitComments(text);
  // In a file with no code, the section still comes before the last line.
  const footer = rest === '' ? comments.search(/^;+ \S+\.el ends here/m) : -1;
  // A comment that touches the first form is about that form.
  const paragraph = comments.lastIndexOf('\n\n') + 2;
  const touching = rest !== '' && paragraph > 1 && !/:|\.el ---|copyright/i.test(comments.slice(paragraph));
  const at = footer > 0 ? footer : touching ? paragraph : comments.length;
  return insertParagraph(text.slice(0, at), ';;; Code:', text.slice(at));
}

function addCommentary(text: string): string {
  if (COMMENTARY.test(text)) return text;
  const at = Math.min(splitComments(text)[0].length, headerPart(text).length);
  return insertParagraph(text.slice(0, at), ';;; Commentary:', text.slice(at));
}

/** Adds a header after the existing ones, or else after the title and the copyright notices. */
function addHeader(text: string, header: string): string {
  const lines = text.split('\n');
  const all = splitComments(text)[0].split('\n').slice(0, -1);
  const section = all.findIndex((line) => SECTION.test(line));
  const top = section < 0 ? all : all.slice(0, section);
  const field = top.findLastIndex((line) => FIELD.test(line));
  const notice = top.findLastIndex((line) => /^;+ *Copyright\b.*\d{4}|^;;; .*\.el ---/i.test(line.slice(0, 300)));
  let at = Math.max(field < 0 ? notice : field, 0) + 1;
  // A value may run on to the end of its paragraph.
  while (/^;+[ \t]*[^\s;]/.test(top[at] ?? '')) at++;
  if (field >= 0) return lines.toSpliced(at, 0, header).join('\n');
  return insertParagraph(`${lines.slice(0, at).join('\n')}\n`, header, lines.slice(at).join('\n'));
}

const COPYRIGHT_NOTICE =
  /^(;+[ \t]*(?:Copyright|SPDX-FileCopyrightText)\b[^\d\n]{0,12})(\d{4}(?:[-–~, ]{1,4}\d{2,4}\b){0,60})(.*)/gim;

/**
 * Extends one copyright notice to `year`: the author's own, else the most recent. The notices of earlier holders stay
 * as they are.
 */
export function extendCopyright(comments: string, year: number, author: string | undefined): string {
  const notices = [...comments.matchAll(COPYRIGHT_NOTICE)].map((match) => {
    const { index } = match;
    const lead = present(match[1], "a notice's start");
    const years = present(match[2], "a notice's years");
    const holder = present(match[3], "a notice's holder");
    const lastYear = /( ?[-–~]+ ?)?(\d+)$/.exec(years);
    const dash = lastYear?.[1];
    const digits = present(lastYear?.[2], "a notice's last year");
    const last = digits.length === 2 ? Number(years.slice(0, 2) + digits) : Number(digits);
    return { end: index + lead.length + years.length, dash, digits, last, holder };
  });
  const own = notices.filter(({ holder }) => author && holder.includes(author));
  const [notice] = (own.length > 0 ? own : notices).sort((a, b) => b.last - a.last);
  if (!notice || notice.last >= year) return comments;
  // "2015-present" needs nothing, and after a last comma the years go on in the next line.
  const yearsGoOn = /^(\d|[-–~]| ?[-–~]+ ?(present|now)|\s*(\W{1,3}|to)\s*\d{4}|,\s*$)/i.test(notice.holder);
  if (yearsGoOn) return comments;
  const { end, dash, digits } = notice;
  return replaceRanges(comments, [
    dash ? { start: end - digits.length, end, text: `${year}` } : { start: end, end, text: `-${year}` },
  ]);
}

function missingHeaders(text: string, facts: HeaderFacts, unicode: boolean): [string, string][] {
  // Lexical binding came with Emacs 24.1.
  const { author, url, version, emacs = /^.*lexical-binding: *t\b/.test(text) ? '24.1' : undefined } = facts;
  const name = author && (unicode || !NOT_ASCII.test(author.name)) ? `${author.name} ` : '';
  const values: Record<string, string | undefined> = {
    Author: author && `${name}<${author.email}>`,
    URL: url,
    Version: version,
    'Package-Requires': emacs ? `((emacs "${emacs}"))` : '()',
    Keywords: 'lisp',
  };
  return Object.entries(HEADERS).flatMap(([header, spellings]): [string, string][] => {
    const value = values[header];
    return value && findHeader(text, spellings) === undefined ? [[header, value]] : [];
  });
}

function refuseUnsafe(text: string, file: string): void {
  const refuse = (why: string, hint: string) => new EspalierError('headers-invalid', `${file} ${why}`, [hint]);
  if (findConflictMarker(text) >= 0) throw refuse('holds conflict markers', 'Finish the merge first.');
  const [comments, rest] = splitComments(text);
  if (/\0|\r[^\n]/.test(comments) || /^.{0,80}\0/.test(text))
    throw refuse('has control characters where its headers belong', 'Check its encoding and its line ends.');
  const hidden = [HEADERS.Version, HEADERS['Package-Requires']].some(
    (name) => findHeader(rest, name) !== undefined && findHeader(comments, name) === undefined,
  );
  if (hidden && !CODE.test(text))
    throw refuse('has headers after its first form', 'Add a ";;; Code:" line where the headers end.');
}

/** Returns the file with its headers in order, and the names of the changes. A second run changes nothing. */
export function fixHeaders(bytes: Buffer, facts: HeaderFacts): { bytes: Buffer; changes: string[] } {
  const { file, year, author, locked } = facts;
  const source = openSource(bytes);
  const interpreter = /^#!.*\r?\n?/.exec(source.text)?.[0] ?? '';
  let text = source.text.slice(interpreter.length);
  refuseUnsafe(text, file);
  const changes: string[] = [];
  const change = (name: string, next: string) => {
    if (next !== text) changes.push(name);
    text = next;
  };

  change('first line', fixFirstLine(text, file));
  const [comments, rest] = splitComments(text);
  change('copyright', extendCopyright(comments, year, author?.name) + rest);
  change('Code', addCode(text));
  change('Commentary', addCommentary(text));
  for (const [header, value] of missingHeaders(text, facts, source.unicode))
    change(header, addHeader(text, `;; ${header}: ${value}`));
  change('requirements', raiseRequirements(text, locked, file));
  change('last line', fixLastLine(text, file));

  const countNonAscii = (content: string) => content.replace(/[\0-\x7f]+/g, '').length;
  if (!source.unicode && countNonAscii(text) > countNonAscii(source.text))
    throw new EspalierError('headers-invalid', `the encoding of ${file} may not hold what its headers need`, [
      'Save it as UTF-8 first.',
    ]);
  const lead = interpreter === '' || interpreter.endsWith('\n') ? interpreter : `${interpreter}\n`;
  return { bytes: changes.length > 0 ? source.encode(lead + text) : bytes, changes };
}
