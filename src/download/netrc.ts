import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Login } from '../git/remote/questions.js';

interface NetrcEntry {
  /** Absent in the `default` entry. */
  machine?: string;
  login?: string;
  password?: string;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function unquoted(word: string): string {
  if (!/^".*"$/.test(word)) return word;
  return word.slice(1, -1).replace(/\\(.)/g, (_, character: string) => ESCAPES[character] ?? character);
}

/** As in curl, keywords ignore case, other words are passed over, and a `#` where a keyword may stand ends the line. */
function parseNetrc(text: string): NetrcEntry[] {
  const entries: NetrcEntry[] = [];
  let awaited: string | undefined;
  let isInMacro = false;
  for (const line of text.split('\n')) {
    isInMacro &&= line.trim() !== '';
    if (isInMacro || line.trimStart().startsWith('#')) continue;
    for (const word of line.match(/"(\\.|[^"\\])*"|\S+/g) ?? []) {
      const keyword = word.toLowerCase();
      if (awaited) {
        Object.assign(entries.at(-1) ?? {}, { [awaited]: unquoted(word) });
        awaited = undefined;
      } else if (keyword === 'macdef' || keyword.startsWith('#')) {
        isInMacro = keyword === 'macdef';
        break;
      } else {
        if (keyword === 'machine' || keyword === 'default') entries.push({});
        if (['machine', 'login', 'password', 'account'].includes(keyword)) awaited = keyword;
      }
    }
  }
  return entries;
}

/** A host's login in a `.netrc`. The `default` entry is for hosts that the user has named, not for a redirect's. */
export function loginInNetrc(
  text: string,
  hostname: string,
  { isNamed, username }: { isNamed: boolean; username?: string },
): Login | undefined {
  const host = hostname.replace(/^\[|\]$/g, '');
  const entry = parseNetrc(text).find(
    ({ machine, login = username }) =>
      (machine === undefined ? isNamed : machine.toLowerCase() === host) && login === (username ?? login),
  );
  if (!entry?.login && !entry?.password) return undefined;
  return { username: entry.login ?? username ?? '', password: entry.password ?? '' };
}

export function readNetrc(): string {
  // On Windows, curl and git prefer HOME to the folder that Node calls home.
  const folders = [process.env.HOME, homedir()].flatMap((folder) => folder || []);
  const files = folders.flatMap((folder) => [join(folder, '.netrc'), join(folder, '_netrc')]);
  const file = [process.env.NETRC, ...files].find((path) => path && existsSync(path));
  return file ? readFileSync(file, 'utf8') : '';
}
