import { codeOf, EspalierError } from '../../support/errors.js';
import { Dotted, type Lisp, LispSymbol, Opaque, Vector } from './values.js';

const MAX_LISP_LENGTH = 64 * 1024 * 1024;
const MAX_LISP_DEPTH = 200;

const BLANK = /[\0- \u00a0]*/y;
const WORD = /[^\0- \u00a0"';()[\]#`,\\]*/y;
const STRING_RUN = /[^"\\]*/y;
const PREFIXES: Record<string, string> = { "'": 'quote', '`': '`', ',@': ',@', ',': ',', "#'": 'function' };

const SIMPLE_ESCAPES: Record<string, number> = { a: 7, b: 8, d: 127, e: 27, f: 12, n: 10, r: 13, s: 32, t: 9, v: 11 };
const MODIFIERS: Record<string, number> = { A: 2 ** 22, s: 2 ** 23, H: 2 ** 24, S: 2 ** 25, M: 2 ** 27 };
const NUMERIC_ESCAPE =
  /x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|N\{U\+([\da-fA-F]+)\}|([0-7]{1,3})|N\{[^}]{0,200}\}/y;
const MAX_MODIFIERS = 8;

/** One character, plain or escaped, as in `?x`, `?\C-x` or inside a string. `undefined` at the end of the text. */
function readCharacter(
  text: string,
  at: number,
  inString: boolean,
  depth = 0,
): { code: number; end: number } | undefined {
  const plain = (position: number) => {
    const code = text.codePointAt(position);
    return code === undefined ? undefined : { code, end: position + (code > 0xffff ? 2 : 1) };
  };
  if (text[at] !== '\\') return plain(at);
  const letter = text[at + 1] ?? '';
  const modifies = letter === '^' || (/[ACHMSs]/.test(letter) && text[at + 2] === '-' && !(inString && letter === 's'));
  if (modifies) {
    const base =
      depth < MAX_MODIFIERS ? readCharacter(text, at + (letter === '^' ? 2 : 3), inString, depth + 1) : undefined;
    if (!base) return undefined;
    if (letter !== '^' && letter !== 'C')
      return { ...base, code: base.code | (inString && letter === 'M' ? 128 : (MODIFIERS[letter] ?? 0)) };
    const key = base.code & 0x3fffff;
    const isLetter = (key >= 64 && key <= 95) || (key >= 97 && key <= 122);
    return { ...base, code: key === 63 ? base.code | 127 : isLetter ? base.code & ~0x60 : base.code | (2 ** 26) };
  }
  NUMERIC_ESCAPE.lastIndex = at + 1;
  const match = NUMERIC_ESCAPE.exec(text);
  if (match) {
    const hex = match[1] ?? match[2] ?? match[3] ?? match[4];
    // A character given by its Unicode name would need the whole name table.
    return {
      code: hex ? Number.parseInt(hex, 16) : match[5] ? Number.parseInt(match[5], 8) : 0xfffd,
      end: NUMERIC_ESCAPE.lastIndex,
    };
  }
  const code = SIMPLE_ESCAPES[letter];
  return code === undefined ? plain(at + 1) : { code, end: at + 2 };
}

/** A form, and where it stands in the text. */
export interface Located {
  value: Lisp;
  start: number;
  end: number;
}

/** Reads Emacs Lisp as data. Nothing is ever evaluated, and shared structure (`#1#`) is not expanded. */
export class LispReader {
  constructor(
    private readonly text: string,
    public at = 0,
  ) {
    if (text.length > MAX_LISP_LENGTH)
      throw this.fail(`it is larger than the limit of ${MAX_LISP_LENGTH / 2 ** 20} MiB`);
  }

  private fail(problem: string): EspalierError {
    const line = this.text.slice(0, this.at).split('\n').length;
    return new EspalierError('lisp-invalid', `line ${line}: ${problem}`);
  }

  private take(pattern: RegExp): string {
    pattern.lastIndex = this.at;
    const matched = pattern.exec(this.text)?.[0] ?? '';
    this.at += matched.length;
    return matched;
  }

  /** Skips blanks and comments, and gives the next character. */
  peek(): string | undefined {
    for (this.take(BLANK); this.text[this.at] === ';' || this.text.startsWith('#!', this.at); this.take(BLANK))
      this.take(/[^\n]*/y);
    return this.text[this.at];
  }

  read(depth = 0): Lisp {
    if (depth > MAX_LISP_DEPTH) throw this.fail(`forms are nested more than ${MAX_LISP_DEPTH} deep`);
    const first = this.peek();
    if (first === undefined) throw this.fail('the text ends in the middle of a form');
    if (first === ')' || first === ']') throw this.fail(`unexpected "${first}"`);
    if (first === '(') return this.readList(depth);
    if (first === '[') return new Vector(this.readElements(depth).map(({ value }) => value));
    if (first === '"') return this.readString();
    if (first === '?') return this.character(this.at + 1, false);
    const prefix = this.take(/#'|,@|['`,]/y);
    if (prefix) return [new LispSymbol(PREFIXES[prefix] ?? prefix), this.read(depth + 1)];
    return first === '#' ? this.readHash(depth) : this.readAtom();
  }

  readLocated(depth = 0): Located {
    this.peek();
    const start = this.at;
    return { value: this.read(depth), start, end: this.at };
  }

  /** The elements of the list or vector that starts here. A dot is one of them. */
  readElements(depth = 0): Located[] {
    const close = this.peek() === '[' ? ']' : ')';
    const elements: Located[] = [];
    for (this.at++; this.peek() !== close; ) elements.push(this.readLocated(depth + 1));
    this.at++;
    return elements;
  }

  private readList(depth: number): Lisp {
    const elements = this.readElements(depth);
    const items = elements.map(({ value }) => value);
    const dot = elements.findIndex(({ start, end }) => end - start === 1 && this.text[start] === '.');
    if (dot < 0) return items;
    const tail = items[dot + 1];
    if (tail === undefined || dot !== items.length - 2) throw this.fail('a dot is out of place');
    const head = items.slice(0, dot);
    if (Array.isArray(tail)) return head.concat(tail);
    if (dot === 0) return tail;
    return tail instanceof Dotted ? new Dotted(head.concat(tail.items), tail.tail) : new Dotted(head, tail);
  }

  private character(at: number, inString: boolean): number {
    const found = readCharacter(this.text, at, inString);
    if (!found) throw this.fail('a character is incomplete');
    this.at = found.end;
    return found.code;
  }

  private readString(): string {
    this.at++;
    let result = this.take(STRING_RUN);
    for (; this.text[this.at] !== '"'; result += this.take(STRING_RUN)) {
      if (this.at >= this.text.length) throw this.fail('a string is never closed');
      if (this.take(/\\[ \n]/y)) continue;
      const code = this.character(this.at, true);
      result += String.fromCodePoint(code <= 0x10ffff ? code : 0xfffd);
    }
    this.at++;
    return result;
  }

  private readName(): { name: string; escaped: boolean } {
    let name = this.take(WORD);
    const escaped = this.text[this.at] === '\\';
    while (this.text[this.at] === '\\') {
      if (this.at + 1 >= this.text.length) throw this.fail('the text ends in a backslash');
      name += this.text[this.at + 1];
      this.at += 2;
      name += this.take(WORD);
    }
    return { name, escaped };
  }

  private readAtom(): Lisp {
    const { name, escaped } = this.readName();
    if (!escaped && /^[-+]?(\d+(\.\d*)?|\.\d+)(e([-+]?\d+|\+INF|\+NaN))?$/i.test(name)) {
      return name.endsWith('INF') ? Number.parseFloat(name) * Number.POSITIVE_INFINITY : Number(name) + 0;
    }
    return name === 'nil' ? [] : new LispSymbol(name);
  }

  private readHash(depth: number): Lisp {
    const radix = this.take(/#(?:[xob]|\d{1,2}r)(?=[-+]?\w)/iy)
      .slice(1)
      .toLowerCase();
    if (radix) return Number.parseInt(this.readName().name, { x: 16, o: 8, b: 2 }[radix] ?? Number.parseInt(radix, 10));
    if (this.take(/##/y)) return new LispSymbol('');
    if (this.take(/#[:_]/y)) return new LispSymbol(this.readName().name);
    if (this.take(/#\d+=/y)) return this.read(depth + 1);
    if (this.take(/#\d+#|#\$/y)) return new Opaque();
    if (this.take(/#(?=\()/y)) return this.readElements(depth)[0]?.value ?? '';
    if (!this.take(/#(?:s(?=\()|\^{0,2}(?=\[)|&\d+(?="))/y))
      throw this.fail(`"${this.text.slice(this.at, this.at + 2)}" is not data`);
    this.read(depth + 1);
    return new Opaque();
  }
}

/** The first form in the text. */
export function readLisp(text: string): Lisp {
  return new LispReader(text).read();
}

/** The first form in the text, or `undefined` if the text is not Lisp. */
export function formIn(text: string): Lisp | undefined {
  try {
    return readLisp(text);
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    return undefined;
  }
}
