import type { LibraryFacts } from '../../ecosystems/ecosystem.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { compareEmacsVersions, toVersionList } from '../emacs-version.js';
import { readLisp } from '../lisp/reader.js';
import { asList, asString, car, type Lisp, symbolName, unquote } from '../lisp/values.js';

const MAX_HEADER_LINES = 200;

export function decodeSource(bytes: Buffer): string {
  return bytes
    .toString()
    .replace(/^\ufeff/, '')
    .replace(/\r\n?/g, '\n');
}

/** Headers count only before the `;;; Code:` line. */
export function headerPart(text: string): string {
  const code = text.search(/^;;;+ Code:[ \t]*\r?$/im);
  return code < 0 ? text : text.slice(0, code);
}

/** Where a header's value starts, as `lm-header` finds it. */
export function findHeader(text: string, name: string): number | undefined {
  const match = new RegExp(`^;{1,20}[ \\t]{1,80}(?:@\\(#\\)[ \\t]{0,80})?\\$?${name}[ \\t]{0,80}:[ \\t]*`, 'im').exec(
    headerPart(text),
  );
  return match ? match.index + match[0].length : undefined;
}

function headerValue(text: string, name: string): string | undefined {
  const start = findHeader(text, name);
  return start === undefined ? undefined : /^.*/.exec(text.slice(start, start + 1000))?.[0].trim() || undefined;
}

export function headerVersion(text: string): string | undefined {
  const version = (headerValue(text, 'Package-Version') ?? headerValue(text, 'Version'))?.replace(
    /^\$Revision:\s*|\s*\$$/g,
    '',
  );
  return version && toVersionList(version) ? version : undefined;
}

/** Each item is `(NAME "VERSION")`, `(NAME)` or `NAME`. */
function toRequires(list: Lisp | undefined): Record<string, string> {
  const requires = new Map<string, string>();
  for (const item of asList(list)) {
    const name = symbolName(item) ?? symbolName(car(item));
    const version = asString(asList(item)[1]) ?? '0';
    if (name !== undefined && compareEmacsVersions(version, requires.get(name) ?? '0pre') > 0)
      requires.set(name, version);
  }
  return Object.fromEntries(
    [...requires].map(([name, version]) => [name, toVersionList(version)?.some(Boolean) ? version : '*']),
  );
}

/** The comment lines from `start` on, without their semicolons. */
function commentLines(text: string, start: number): string[] {
  const [first, ...rest] = text.slice(start, start + 20_000).split('\n', MAX_HEADER_LINES);
  const end = rest.findIndex((line) => !line.startsWith(';'));
  const continued = rest.slice(0, end < 0 ? undefined : end).map((line) => line.replace(/^;+/, ''));
  return [present(first, "a header's line"), ...continued];
}

function orProblem(file: string, version: string | undefined, read: () => LibraryFacts): LibraryFacts {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    return {
      version,
      requires: {},
      problem: `the requirements in ${file} cannot be read (${messageOf(error).replace(/^line \d+: /, '')})`,
    };
  }
}

/**
 * Reads a library's version and requirements. The list of requirements may run over any number of comment lines. Emacs
 * wants those lines indented, but here the parentheses decide where it ends.
 */
export function readHeaders(text: string, file: string): LibraryFacts {
  const version = headerVersion(text);
  const hasList = headerValue(text, 'Package-Requires') !== undefined || /Package-Requires:\s*\n;+\s+\(/i.test(text);
  const start = hasList ? findHeader(text, 'Package-Requires') : undefined;
  return orProblem(file, version, () => ({
    version,
    requires: start === undefined ? {} : toRequires(unquote(readLisp(commentLines(text, start).join('\n')))),
  }));
}

/** `(define-package NAME VERSION SUMMARY REQUIREMENTS …)` */
export function readDescriptor(text: string, file: string): LibraryFacts {
  return orProblem(file, undefined, () => {
    const [, , version, , requirements] = asList(readLisp(text));
    return {
      version: toVersionList(asString(version) ?? '') && asString(version),
      requires: toRequires(unquote(requirements)),
    };
  });
}
