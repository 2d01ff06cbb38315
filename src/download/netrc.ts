import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Login } from '../git/host/http-settings.js';

/** Its words, without macros and comments. A word may be quoted. */
function wordsOf(text: string): string[] {
  const plain = text.replace(/^\s*macdef\b.*(\r?\n.*\S.*)*/gm, '').replace(/^\s*#.*/gm, '');
  const words = plain.match(/"(\\.|[^"\\])*"|\S+/g) ?? [];
  return words.map((word) => (/^".*"$/s.test(word) ? word.slice(1, -1).replace(/\\(.)/g, '$1') : word));
}

/** A host's login in a `.netrc`. The `default` entry is for hosts that the user has named, not for a redirect's. */
export function loginInNetrc(text: string, hostname: string, { isNamed }: { isNamed: boolean }): Login | undefined {
  const entries: Map<string, string>[] = [];
  const words = wordsOf(text);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === 'machine' || word === 'default') entries.push(new Map());
    if (word !== 'default') entries.at(-1)?.set(word, words.shift() ?? '');
  }
  const entry = entries.find((each) =>
    each.has('machine') ? each.get('machine')?.toLowerCase() === hostname : isNamed,
  );
  const password = entry?.get('password');
  return password === undefined ? undefined : { username: entry?.get('login') ?? '', password };
}

export function readNetrc(): string {
  const file = [process.env.NETRC, join(homedir(), '.netrc'), join(homedir(), '_netrc')].find(
    (path) => path && existsSync(path),
  );
  return file ? readFileSync(file, 'utf8') : '';
}
