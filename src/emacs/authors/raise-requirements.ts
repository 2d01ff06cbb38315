import type { Lock } from '../../state/lock/lock.js';
import { codeOf, EspalierError, messageOf } from '../../support/errors.js';
import { findHeader } from '../ecosystem/headers.js';
import { compareEmacsVersions, toVersionList } from '../emacs-version.js';
import { LispReader, type Located } from '../lisp/reader.js';
import { asList, asString, car, lispString, symbolName } from '../lisp/values.js';
import { type RangeEdit, replaceRanges } from './edit-source.js';
import { isDated, ownReleases } from './next-release.js';

/** The locked version of each library. Its own header counts before its package's tag, as it does for package.el. */
export function lockedVersions(lock: Lock): Map<string, string> {
  const versions = new Map<string, string>();
  for (const [name, { version = '' }] of lock) {
    const [release] = ownReleases([version], [name]);
    if (release) versions.set(name, release.version);
  }
  for (const { provides = {} } of lock.values())
    for (const [library, { version }] of Object.entries(provides))
      if (version && toVersionList(version)) versions.set(library, version);
  return versions;
}

function raise(list: string, item: Located, versions: Map<string, string>): RangeEdit[] {
  const name = symbolName(item.value) ?? symbolName(car(item.value));
  const locked = name === undefined || name === 'emacs' ? undefined : versions.get(name);
  const written = asString(asList(item.value)[1]) ?? '0';
  if (!locked || !toVersionList(written) || compareEmacsVersions(locked, written) <= 0) return [];
  // No release of the library would ever satisfy a snapshot's date.
  if (isDated(locked) && !isDated(written)) return [];
  const text = lispString(locked);
  if (symbolName(item.value)) return [{ ...item, text: `(${list.slice(item.start, item.end)} ${text})` }];
  const [library, version] = new LispReader(list, item.start).readElements();
  if (version) return typeof version.value === 'string' ? [{ ...version, text }] : [];
  return library ? [{ start: library.end, end: library.end, text: ` ${text}` }] : [];
}

/** Changes the versions in `Package-Requires` where they stand, so the list keeps its order and layout. */
export function raiseRequirements(text: string, versions: Map<string, string>, file: string): string {
  const start = findHeader(text, 'Package-Requires');
  if (start === undefined) return text;
  const rest = text.slice(start);
  const end = rest.search(/\n(?!;)/);
  // Blanks in place of the semicolons keep every offset.
  const list = (end < 0 ? rest : rest.slice(0, end)).replace(/\n;+/g, (lead) => '\n'.padEnd(lead.length));
  try {
    const reader = new LispReader(list);
    if (reader.peek() === "'") reader.at++;
    if (reader.peek() !== '(') return text;
    const raised = reader.readElements().flatMap((item) => raise(list, item, versions));
    return text.slice(0, start) + replaceRanges(rest, raised);
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    const why = messageOf(error).replace(/^line \d+: /, '');
    throw new EspalierError('headers-invalid', `Package-Requires in ${file} cannot be read: ${why}`, [
      'Write it as a list, such as ((emacs "28.1") (dash "2.19")).',
    ]);
  }
}
