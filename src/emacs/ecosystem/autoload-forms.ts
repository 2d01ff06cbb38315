import type { Located } from '../lisp/reader.js';
import { LispReader } from '../lisp/reader.js';
import type { Lisp } from '../lisp/values.js';
import { asList, asString, car, LispSymbol, lispString, lispSymbol, symbolName, unquote } from '../lisp/values.js';

/*
 * Writes the autoload that Emacs's own generator would write for each kind of form after a `;;;###autoload` cookie.
 * Emacs expands macros to find that out. This code knows the common macros instead.
 */

const FUNCTIONS = /^(cl-)?(defun|defmacro|defgeneric)\*?$|^(define-(inline|overloadable-function)|(cl-)?iter-defun)$/;
const GLOBALIZED = /^(easy-mmode-)?define-global(ized)?(-minor)?-mode$/;
const MINOR_MODE = /^(easy-mmode-)?define-minor-mode$/;
/** Emacs's own definers, whose forms work as they stand before the package is loaded. */
const SELF_CONTAINED =
  /^(def(var|var-local|var-keymap|varalias|const|alias|face|subst|advice|ine-key|ine-advice|ine-error|ine-prefix-command|ine-obsolete-\w+-alias|ine-widget|ine-symbol-prop|ine-abbrev(-table)?|ine-fringe-bitmap|ine-coding-system|ine-derived-mode-alias|ine-auto-insert|ine-mail-user-agent)|cl-def(subst|method|struct|type)|gv-define-.*|def-edebug-.*)$/;
/** Settings that define an option with its value alone, so that it needs nothing of its library. */
const PLAIN_INITIALIZERS = /^custom-initialize-(default|reset)$/;

/** A marked definition, with its parts as text that can be copied. */
class Definition {
  readonly parts: Located[];

  constructor(
    private readonly text: string,
    start: number,
    readonly name: string,
    readonly file: string,
  ) {
    this.parts = new LispReader(text, start).readElements().slice(2);
  }

  source(part: Located | undefined, otherwise = 'nil'): string {
    return part ? this.text.slice(part.start, part.end) : otherwise;
  }

  /** The value after a keyword, in the run of keywords that starts at or after `from`. */
  keyword(name: string, from = 0): Located | undefined {
    const isKeyword = (part: Located | undefined) => symbolName(part?.value)?.startsWith(':');
    let at = this.parts.findIndex((part, index) => index >= from && isKeyword(part));
    for (; at >= 0 && isKeyword(this.parts[at]); at += 2)
      if (symbolName(this.parts[at]?.value) === name) return this.parts[at + 1];
    return undefined;
  }

  doc(first: number, last = first): string | undefined {
    return this.parts
      .slice(first, last + 1)
      .map(({ value }) => asString(value))
      .find((text) => text !== undefined);
  }

  autoload(doc: string | undefined, interactive: string, type = ''): string {
    return `(autoload '${this.name} ${this.file} ${docText(doc)} ${interactive}${type})`;
  }

  option(initial: string, doc: string | undefined, hasSetter: boolean, name = this.name): string {
    return `(defvar ${name} ${initial} ${docText(doc)}) (custom-autoload '${name} ${this.file} ${hasSetter ? 'nil' : 't'})`;
  }
}

function docText(doc: string | undefined): string {
  return doc === undefined ? 'nil' : lispString(doc);
}

function isNil(part: Located | undefined): boolean {
  return part === undefined || (Array.isArray(part.value) && part.value.length === 0);
}

/** Help shows the arguments of a function that is not loaded from the last line of its documentation. */
function withUsage(doc: string | undefined, parameters: Lisp[]): string | undefined {
  if (parameters.length === 0 || /\n\n\(fn.*\)$/.test(doc ?? '')) return doc;
  const names = parameters.map((parameter) => symbolName(parameter) ?? symbolName(car(parameter)) ?? 'arg');
  const shown = names.map((name) => (name.startsWith('&') ? name : name.replace(/^_(?=.)/, '').toUpperCase()));
  return `${doc ?? ''}\n\n(fn ${shown.join(' ')})`;
}

function modesOf(modes: Lisp[]): string {
  const names = modes.flatMap((mode) => symbolName(mode) ?? []).map(lispSymbol);
  return names.length > 0 ? `'(${names.join(' ')})` : 't';
}

function functionAutoload(definition: Definition, isMacro: boolean): string {
  const [parameters, ...body] = definition.parts;
  const head = (part: Located) => symbolName(car(part.value));
  const isPreamble = (part: Located) =>
    asString(part.value) !== undefined || /^(declare|interactive)$/.test(head(part) ?? '');
  const firstForm = body.findIndex((part) => !isPreamble(part));
  const preamble = firstForm < 0 ? body : body.slice(0, firstForm);
  const interactive = preamble.find((part) => head(part) === 'interactive');
  const doc = withUsage(definition.doc(1), asList(parameters?.value));
  const autoload = definition.autoload(
    doc,
    interactive ? modesOf(asList(interactive.value).slice(2)) : 'nil',
    isMacro ? ' t' : '',
  );
  const declarations = preamble
    .filter((part) => head(part) === 'declare')
    .map(
      (part) =>
        ` (espalier--declare '${definition.name} '${definition.source(parameters)} '${definition.source(part)} ${isMacro ? 't' : 'nil'})`,
    );
  return autoload + declarations.join('');
}

function optionAutoload(definition: Definition, whole: string): string {
  const { name } = definition;
  const initializer = symbolName(unquote(definition.keyword(':initialize', 2)?.value));
  const safe = definition.keyword(':safe', 2);
  if (initializer && !PLAIN_INITIALIZERS.test(initializer)) return whole;
  const option = definition.option(
    definition.source(definition.parts[0]),
    definition.doc(1),
    definition.keyword(':set', 2) !== undefined,
  );
  return safe ? `${option} (put '${name} 'safe-local-variable ${definition.source(safe)})` : option;
}

function minorModeAutoload(definition: Definition, isGlobalized: boolean): string {
  const { name, parts } = definition;
  const doc = isGlobalized
    ? (definition.doc(2) ?? `Toggle ${symbolName(parts[0]?.value)} in all buffers.`)
    : definition.doc(0);
  const from = isGlobalized ? 2 : 1;
  const interactive = definition.keyword(':interactive', from);
  const command = definition.autoload(
    withUsage(
      doc,
      ['&optional', 'arg'].map((word) => new LispSymbol(word)),
    ),
    interactive && isNil(interactive) ? 'nil' : modesOf(asList(interactive?.value)),
  );
  const isGlobal = isGlobalized || !isNil(definition.keyword(':global', from));
  if (!isGlobal || definition.keyword(':variable', from)) return command;
  // In the old spelling, the first value comes straight after the documentation.
  const positional = !isGlobalized && !symbolName(parts[1]?.value)?.startsWith(':') ? parts[1] : undefined;
  const initial = definition.source(definition.keyword(':init-value', from) ?? positional);
  const predicate = isGlobalized ? definition.keyword(':predicate', from) : undefined;
  return [
    isGlobalized && `(put '${name} 'globalized-minor-mode t)`,
    definition.option(initial, `Non-nil if ${name} is enabled.`, true),
    command,
    predicate &&
      definition.option(
        definition.source(predicate),
        `Which major modes ${name} is switched on in.`,
        false,
        `${name.replace(/-mode$/, '')}-modes`,
      ),
  ]
    .filter(Boolean)
    .join(' ');
}

/** The Lisp that stands in for one marked form until its file is loaded. */
export function autoloadFor(text: string, { value, start, end }: Located, library: string): string {
  const [head, target] = asList(value);
  const definer = symbolName(head) ?? '';
  const defined = symbolName(unquote(target));
  const whole = text.slice(start, end);
  if (defined === undefined || !/def/.test(definer) || SELF_CONTAINED.test(definer)) return whole;
  const definition = new Definition(text, start, lispSymbol(defined), lispString(library));
  const { name, file, parts } = definition;
  if (definer === 'defgroup') return `(custom-add-load '${name} ${file})`;
  if (definer === 'deftheme') return '';
  if (definer === 'defcustom') return optionAutoload(definition, whole);
  if (definer === 'defclass')
    return `(eieio-defclass-autoload '${name} '${definition.source(parts[0])} ${file} ${docText(definition.doc(2))})`;
  if (definer === 'pcase-defmacro') {
    const expander = lispSymbol(`${defined}--pcase-macroexpander`);
    return `(autoload '${expander} ${file}) (define-symbol-prop '${name} 'pcase-macroexpander '${expander})`;
  }
  if (FUNCTIONS.test(definer)) return functionAutoload(definition, definer.includes('macro'));
  if (MINOR_MODE.test(definer) || GLOBALIZED.test(definer))
    return minorModeAutoload(definition, GLOBALIZED.test(definer));
  // Major modes, and other packages' definers such as `transient-define-prefix`, make commands.
  return definition.autoload(definition.doc(definer === 'define-derived-mode' ? 2 : 0, 2), 't');
}
