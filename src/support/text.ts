/** Code-point order: the same on every machine, whatever its locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Printable ASCII needs no decoding, normalising or measuring. */
export function isPlainAscii(text: string): boolean {
  return /^[ -~]*$/.test(text);
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : nouns}`;
}

/** "a, b, c and 4 more" */
export function listSome(items: readonly string[], most = 5): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

export function shortId(id: string): string {
  return id.slice(0, 7);
}

/** Makes control and direction-changing characters visible. Line feeds and tabs stay. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\p{Bidi_Control}\u200b\u2060\u2028\u2029\ufeff]/gu, escapeCharacter);
}

/** As `printable`, for text that must stay on one line. */
export function printableLine(text: string): string {
  return printable(text).replace(/[\n\t]/g, escapeCharacter);
}

function escapeCharacter(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16).padStart(4, '0')}`;
}

const SECRET_NAME =
  /(token|signature|pass(word|wd|phrase)|secret|credentials?|key|jwt|hmac|ticket|session(_?id)?|auth(orization|code)?)$|^(sig|pass|pwd|sid|code)$/i;
const JSON_WEB_TOKEN = /^eyJ[\w-]+\.[\w-]+\./;

/** Removes credentials from every URL in the text. An ssh user name is an address, and stays. */
export function redact(text: string): string {
  return text
    .replace(/\b((?:https?|ftps?):\/\/)[^\s/]*@/gi, '$1')
    .replace(/(:\/\/[^\s/:@]*):[^\s/]*@/g, '$1@')
    .replace(/([?&]([\w.-]+)=)([^\s&#'"]*)/g, (whole, start, name, value) =>
      SECRET_NAME.test(name) || JSON_WEB_TOKEN.test(value) ? `${start}***` : whole,
    );
}

/** Whether two files are the same but for their line ends. */
export function sameText(a: Buffer | undefined, b: Buffer | undefined): boolean {
  const plain = (bytes: Buffer | undefined) => bytes?.toString('latin1').replaceAll('\r\n', '\n');
  return plain(a) === plain(b);
}

/** Git's own test: a NUL among a file's first 8,000 bytes. */
export function isBinary(content: Buffer): boolean {
  return content.subarray(0, 8000).includes(0);
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** One word for a POSIX shell, quoted where it needs that. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./{}-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
