const SIMPLE: Record<string, number> = { a: 7, b: 8, d: 127, e: 27, f: 12, n: 10, r: 13, s: 32, t: 9, v: 11 };
const MODIFIERS: Record<string, number> = { A: 2 ** 22, s: 2 ** 23, H: 2 ** 24, S: 2 ** 25, M: 2 ** 27 };
const NUMERIC = /x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|N\{U\+([\da-fA-F]+)\}|([0-7]{1,3})|N\{[^}]{0,200}\}/y;
const MAX_MODIFIERS = 8;

/** One character, plain or escaped, as in `?x`, `?\C-x` or inside a string. `undefined` at the end of the text. */
export function readCharacter(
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
  NUMERIC.lastIndex = at + 1;
  const match = NUMERIC.exec(text);
  if (match) {
    const hex = match[1] ?? match[2] ?? match[3] ?? match[4];
    // A character given by its Unicode name would need the whole name table.
    return {
      code: hex ? Number.parseInt(hex, 16) : match[5] ? Number.parseInt(match[5], 8) : 0xfffd,
      end: NUMERIC.lastIndex,
    };
  }
  return letter in SIMPLE ? { code: SIMPLE[letter] ?? 0, end: at + 2 } : plain(at + 1);
}
