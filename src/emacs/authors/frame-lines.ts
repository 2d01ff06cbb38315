import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';

/* The first and last lines of a library, by which package.el finds its name and its extent. */

const TITLE = /^;+[ \t]*[^\s;]\S{0,200}\.el(?:[ \t]+[-–—]+(?![-*])|:|(?=\s+-\*-|\s*$))/;
const FOOTER = /^;+[ \t]*(?:[^\s;]\S{0,200} ends here|end of \S{1,200}\.el)\.?(?=\s*$)/i;

/** An autoload cookie belongs to the form after it. */
function isCommentOrBlank(line: string): boolean {
  return /^\s*(;|$)/.test(line) && !line.startsWith(';;;###');
}

/** The comments and blank lines before the first form, and everything after them. */
export function splitComments(text: string): [comments: string, rest: string] {
  let end = 0;
  for (const line of text.split('\n')) {
    if (!isCommentOrBlank(line) || /^;;;+ Code:/i.test(line)) break;
    end += line.length + 1;
  }
  return [text.slice(0, end), text.slice(end)];
}

/** File variables count only in the first line, so they stay there. None is added: they change what code means. */
export function fixFirstLine(text: string, file: string): string {
  const lines = text.split('\n');
  const first = present(lines[0], 'the first line');
  const start = `;;; ${file} ---`;
  const comments = splitComments(text)[0].split('\n');
  const at = comments.findIndex((line, index) => TITLE.test(line) && (index === 0 || line.includes('.el ---')));
  const title = lines[at];
  if (title !== undefined) lines[at] = title.replace(TITLE, () => start);
  else if (!/-\*-.*-\*-/.test(first.slice(0, 2000))) lines.unshift(start, ...(first.trim() ? [''] : []));
  else if (isCommentOrBlank(first)) lines[0] = `${start} ${first.replace(/^[\s;]+/, '')}`;
  else
    throw new EspalierError('headers-invalid', `the first line of ${file} holds both code and file variables`, [
      'Move the code to a line of its own.',
    ]);
  return lines.join('\n');
}

export function fixLastLine(text: string, file: string): string {
  const footer = `;;; ${file} ends here`;
  const lines = text.split('\n');
  const lastCode = lines.findLastIndex((line) => !isCommentOrBlank(line));
  const at = lines.findLastIndex((line, index) => index > lastCode && FOOTER.test(line) && /\.el\b/.test(line));
  if (text.includes(footer)) return text;
  if (at >= 0)
    return lines
      .with(
        at,
        present(lines[at], 'the last line').replace(FOOTER, () => footer),
      )
      .join('\n');
  return `${text}${text.endsWith('\n') ? '' : '\n'}${footer}\n`;
}
