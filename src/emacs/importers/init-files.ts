/* What a configuration's own Lisp says about package.el. It is read as text, and never run. */

import { formIn } from '../lisp/reader.js';
import type { Lisp } from '../lisp/values.js';
import { asList, asString, car, cdr, symbolName, unquote } from '../lisp/values.js';
import { DEFAULT_ARCHIVES } from '../settings.js';

export interface InitFile {
  path: string;
  text: string;
}

interface Assignment {
  value: Lisp | undefined;
  /** It adds one item to the list, as `add-to-list` does. */
  adds: boolean;
}

/** Strings and characters may hold a semicolon. Lines keep their numbers. */
function withoutComments(text: string): string {
  return text.replace(/\\.|(?<![\w-])\?[;"]|"(?:[^"\\]|\\.)*"|;[^\n]*/gs, (token) =>
    token.startsWith(';') ? '' : token,
  );
}

/** The quoted values that follow a variable, as they do in `setq`, `add-to-list` and Customize's own form. */
function assignmentsTo(variable: string, files: InitFile[]): Assignment[] {
  const mention = new RegExp(`(add-to-list\\s+)?(?<![\\w-])'?${variable}(?=\\s)`, 'g');
  return files.flatMap((file) => {
    const text = file.text.includes(variable) ? withoutComments(file.text) : '';
    return [...text.matchAll(mention)].flatMap(({ 0: whole, 1: adding, index }) => {
      const form = formIn(text.slice(index + whole.length));
      return symbolName(car(form)) === 'quote' ? { value: unquote(form), adds: adding !== undefined } : [];
    });
  });
}

function itemsOf({ value, adds }: Assignment): (Lisp | undefined)[] {
  return adds ? [value] : asList(value);
}

export function selectedPackages(files: InitFile[]): Set<string> {
  const items = assignmentsTo('package-selected-packages', files).flatMap(itemsOf);
  return new Set(items.flatMap((item) => symbolName(item) ?? []));
}

/** The archives that the configuration names, unless Espalier's own list has them all. */
export function otherArchives(files: InitFile[]): Record<string, string> | undefined {
  const assignments = assignmentsTo('package-archives', files);
  const named = assignments.flatMap(itemsOf).flatMap((item) => {
    const name = asString(car(item));
    const address = asString(cdr(item));
    return name && address && /^(https?:\/)?\//.test(address) ? [[name, address] as const] : [];
  });
  const bare = (address: string) => address.replace(/^https?:|\/+$/g, '');
  const usual = new Set([...DEFAULT_ARCHIVES.values()].map(bare));
  if (named.every(([, address]) => usual.has(bare(address)))) return undefined;
  const isReplaced = assignments.some(({ adds }) => !adds);
  const builtIn = [...DEFAULT_ARCHIVES].filter(([name]) => !isReplaced && name.endsWith('gnu'));
  return Object.fromEntries([...builtIn, ...named]);
}

/** The places, as FILE:LINE, where the configuration refreshes the archives' lists whenever elpa/ has none. */
export function archiveRefreshes(files: InitFile[]): string[] {
  const refresh =
    /\((?:unless|when\s+\(not|or)\s+package-archive-contents\)?\s+\(package-refresh-contents|^\(package-refresh-contents/gm;
  return files.flatMap(({ path, text }) => {
    const code = withoutComments(text);
    return [...code.matchAll(refresh)].map(({ index }) => `${path}:${code.slice(0, index).split('\n').length}`);
  });
}
