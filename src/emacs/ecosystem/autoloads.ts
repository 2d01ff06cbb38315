import { codeOf } from '../../support/errors.js';
import { LispReader } from '../lisp/reader.js';
import { autoloadFor } from './autoload-forms.js';

const COOKIE = ';;;###autoload';
/** Enough of the syntax to tell a comment from the inside of a string. */
const TOKEN = /\\.|(?<![\w-])\?\\?.|;[^\n]*|"/gs;

function findCookies(text: string): number[] {
  const cookies: number[] = [];
  const indented: number[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    if (match[0] === '"') {
      let at = match.index + 1;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      TOKEN.lastIndex = at + 1;
    } else if (/^;;;###autoload(?![\w-])/.test(match[0])) {
      const indent = text.slice(text.lastIndexOf('\n', match.index) + 1, match.index);
      if (indent === '') cookies.push(match.index);
      else if (indent.trim() === '') indented.push(match.index);
    }
  }
  return [...cookies, ...betweenForms(text, indented)].sort((a, b) => a - b);
}

/** An indented cookie counts only between two forms. */
function betweenForms(text: string, places: number[]): number[] {
  const reader = new LispReader(text);
  let start = 0;
  try {
    return places.filter((place) => {
      while (reader.at <= place && reader.peek() !== undefined) ({ start } = reader.readLocated());
      return start > place;
    });
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    return [];
  }
}

/**
 * The autoload code of one source file, as Lisp text, one piece for each cookie. It is found by reading
 * alone: no macro is expanded, and nothing is run.
 */
export function extractAutoloads(text: string, library: string): string[] {
  if (!text.includes(COOKIE)) return [];
  const pieces: string[] = [];
  let previousEnd = -1;
  let formStart = -1;
  for (const start of findCookies(text)) {
    const lineEnd = text.indexOf('\n', start) < 0 ? text.length : text.indexOf('\n', start);
    const inline = text.slice(start + COOKIE.length, lineEnd).trim();
    try {
      // One form may be spread over several cookie lines.
      if (inline && previousEnd === start - 1) pieces.push(`${pieces.pop()}\n${inline}`);
      else if (inline) pieces.push(inline);
      // Further cookies on the way to a form add nothing.
      else if (start > formStart) {
        const reader = new LispReader(text, lineEnd);
        reader.peek();
        formStart = reader.at;
        pieces.push(autoloadFor(text, reader.readLocated(), library));
      }
    } catch (error) {
      if (codeOf(error) !== 'lisp-invalid') throw error;
    }
    previousEnd = inline ? lineEnd : -1;
  }
  return pieces.filter(Boolean);
}
