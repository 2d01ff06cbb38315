import { codeOf } from '../../support/errors.js';
import { LispReader, type Located } from '../lisp/reader.js';
import { asList, asString, car, type Lisp, lispString, lispSymbol, symbolName, unquote } from '../lisp/values.js';

const COOKIE = ';;;###autoload';
/** Enough of the syntax to tell a comment from the inside of a string. */
const TOKEN = /\\.|(?<![\w-])\?\\?.|;[^\n]*|"/gs;
const FUNCTIONS = /^(cl-)?(defun|defmacro|defgeneric)\*?$|^(define-(inline|overloadable-function)|(cl-)?iter-defun)$/;
/** Emacs's own definers, whose forms work as they stand before the package is loaded. */
const SELF_CONTAINED =
  /^(def(var|var-local|var-keymap|varalias|const|alias|face|subst|advice|ine-key|ine-advice|ine-error|ine-prefix-command|ine-obsolete-\w+-alias|ine-widget)|cl-def(subst|method|struct|type)|gv-define-.*|def-edebug-.*)$/;

function findCookies(text: string): number[] {
  const cookies: number[] = [];
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    if (match[0] === '"') {
      let at = match.index + 1;
      while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
      TOKEN.lastIndex = at + 1;
    } else if (/^;;;###autoload(\s|$)/.test(match[0]) && (match.index === 0 || text[match.index - 1] === '\n'))
      cookies.push(match.index);
  }
  return cookies;
}

function summaryOf(elements: Lisp[]): string {
  const doc = elements.map(asString).find((text) => text !== undefined);
  return doc === undefined ? 'nil' : lispString(doc.split('\n', 1)[0] ?? '');
}

function option(name: string, file: string, initial: string): string {
  return `(defvar ${name} ${initial}) (custom-autoload '${name} ${file} nil)`;
}

/** What stands for one marked form until its file is loaded. */
function autoloadFor(text: string, { value, start, end }: Located, library: string): string {
  const [head, target, ...rest] = asList(value);
  const [definer = '', defined] = [symbolName(head), symbolName(unquote(target))];
  if (defined === undefined || !/def/.test(definer) || SELF_CONTAINED.test(definer)) return text.slice(start, end);
  const [name, file] = [lispSymbol(defined), lispString(library)];
  if (definer === 'defgroup') return `(custom-add-load '${name} ${file})`;
  if (definer === 'deftheme') return '';
  if (definer === 'defcustom') {
    const initial = new LispReader(text, start).readElements()[2];
    const hasSetter = rest.some((item) => symbolName(item) === ':set');
    return option(name, file, initial ? text.slice(initial.start, initial.end) : 'nil').replace(
      /nil\)$/,
      hasSetter ? 'nil)' : 't)',
    );
  }
  if (definer === 'pcase-defmacro')
    return `(autoload '${lispSymbol(`${defined}--pcase-macroexpander`)} ${file}) (define-symbol-prop '${name} 'pcase-macroexpander '${lispSymbol(`${defined}--pcase-macroexpander`)})`;
  if (definer === 'defclass') return `(autoload '${name} ${file})`;
  if (FUNCTIONS.test(definer)) {
    const body = rest.slice(1);
    const interactive = body.slice(0, 4).some((form) => symbolName(car(form)) === 'interactive');
    return `(autoload '${name} ${file} ${summaryOf(body.slice(0, 1))} ${interactive ? 't' : 'nil'}${definer.includes('macro') ? " 'macro" : ''})`;
  }
  // Modes, and other packages' definers such as `transient-define-prefix`, make commands.
  const command = `(autoload '${name} ${file} ${summaryOf(rest.slice(definer === 'define-derived-mode' ? 2 : 0, 3))} t)`;
  const globalAt = rest.findIndex((item) => symbolName(item) === ':global');
  const global =
    /^define-global(ized)?-minor-mode$/.test(definer) || (globalAt >= 0 && symbolName(rest[globalAt + 1]) === 't');
  const startsOn = rest.some((item) => symbolName(item) === ':init-value');
  return global && !startsOn ? `${option(name, file, 'nil')} ${command}` : command;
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
