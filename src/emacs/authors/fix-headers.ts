import { findConflictMarker } from '../../state/decode-text.js';
import { EspalierError } from '../../support/errors.js';
import { findHeader, headerPart } from '../ecosystem/headers.js';
import { openSource } from './edit-source.js';
import { extendCopyright } from './extend-copyright.js';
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
  /** Library to the version that its requirement rises to. */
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

/** Whole lines, with a blank one on either side. */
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

/** After the headers that are there; else after the title and the copyright notices. */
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

/** The file with its headers in order, and what that took. A second run changes nothing. */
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

  const foreign = (content: string) => content.replace(/[\0-\x7f]+/g, '').length;
  if (!source.unicode && foreign(text) > foreign(source.text))
    throw new EspalierError('headers-invalid', `the encoding of ${file} may not hold what its headers need`, [
      'Save it as UTF-8 first.',
    ]);
  const lead = interpreter === '' || interpreter.endsWith('\n') ? interpreter : `${interpreter}\n`;
  return { bytes: changes.length > 0 ? source.encode(lead + text) : bytes, changes };
}
