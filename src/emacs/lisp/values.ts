export class LispSymbol {
  constructor(readonly name: string) {}
}

/** A list whose last cell is not nil: `(a b . c)`. */
export class Dotted {
  constructor(
    readonly items: Lisp[],
    readonly tail: Lisp,
  ) {}
}

export class Vector {
  constructor(readonly items: Lisp[]) {}
}

/** Syntax that is read past but not understood, such as a record or byte code. */
export class Opaque {}

/** A list is an array, and nil is the empty one. Characters are numbers. */
export type Lisp = string | number | LispSymbol | Lisp[] | Dotted | Vector | Opaque;

export function symbolName(value: Lisp | undefined): string | undefined {
  return value instanceof LispSymbol ? value.name : undefined;
}

export function asString(value: Lisp | undefined): string | undefined {
  return typeof value === 'string' ? value : undefined;
}

/** The elements of a proper list. Anything else has none. */
export function asList(value: Lisp | undefined): Lisp[] {
  return Array.isArray(value) ? value : [];
}

export function car(value: Lisp | undefined): Lisp | undefined {
  return value instanceof Dotted ? value.items[0] : asList(value)[0];
}

export function cdr(value: Lisp | undefined): Lisp {
  if (!(value instanceof Dotted)) return asList(value).slice(1);
  return value.items.length === 1 ? value.tail : new Dotted(value.items.slice(1), value.tail);
}

/** The value under a symbol in an association list. */
export function lookUp(alist: Lisp | undefined, key: string): Lisp | undefined {
  const cell = asList(alist).find((item) => symbolName(car(item)) === key);
  return cell === undefined ? undefined : cdr(cell);
}

export function unquote(value: Lisp | undefined): Lisp | undefined {
  return /^(quote|function)$/.test(symbolName(car(value)) ?? '') ? asList(value)[1] : value;
}

/** Any text as a Lisp string, on one line. */
export function lispString(text: string): string {
  const escaped = text.replace(/["\\]/g, '\\$&');
  const escapeControl = (character: string) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `"${escaped.replace(/[\p{Cc}\p{Bidi_Control}]/gu, escapeControl)}"`;
}

/** Any text as a Lisp symbol. */
export function lispSymbol(name: string): string {
  const escaped = name.replace(/[\s\p{Cc}"';()[\]#`,\\?]/gu, '\\$&');
  return name === '' ? '##' : /^[-+]?\.?\d[\d.]*(e[-+]?(\d+|INF|NaN))?$|^\.$/.test(name) ? `\\${escaped}` : escaped;
}

/** The value under a keyword in a property list. */
export function propertyOf(list: Lisp[], key: string): Lisp | undefined {
  const at = list.findIndex((item, index) => index % 2 === 0 && symbolName(item) === key);
  return at < 0 ? undefined : list[at + 1];
}
