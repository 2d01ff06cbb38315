import { codeOf } from '../../support/errors.js';
import { findHeader, headerVersion } from '../ecosystem/headers.js';
import { LispReader } from '../lisp/reader.js';
import { asString, lispString, symbolName } from '../lisp/values.js';
import { openSource, replaceRanges } from './edit-source.js';

/** A file that states a version. */
export interface VersionedFile {
  path: string;
  bytes: Buffer;
  version: string;
  /** The same bytes but for the version. */
  withVersion(version: string): Buffer;
}

type StatedVersion = Pick<VersionedFile, 'version'> & { rewrite(version: string): string };

/** Where `Version` and `Package-Version` differ, only the one that Emacs uses is the package's. */
function inHeaders(text: string): StatedVersion | undefined {
  const version = headerVersion(text);
  if (version === undefined) return undefined;
  const starts = ['Package-Version', 'Version'].flatMap((name) => {
    const start = findHeader(text, name);
    if (start === undefined) return [];
    const line = /^.*/.exec(text.slice(start, start + 1000))?.[0] ?? '';
    return headerVersion(`;; Version: ${line}`) === version ? [start + line.indexOf(version)] : [];
  });
  const rewrite = (next: string) =>
    replaceRanges(
      text,
      starts.map((start) => ({ start, end: start + version.length, text: next })),
    );
  return { version, rewrite };
}

function inDescriptor(text: string): StatedVersion | undefined {
  try {
    const reader = new LispReader(text);
    const [head, , located] = reader.peek() === '(' ? reader.readElements() : [];
    const version = asString(located?.value);
    if (symbolName(head?.value) !== 'define-package' || !located || version === undefined) return undefined;
    return { version, rewrite: (next) => replaceRanges(text, [{ ...located, text: lispString(next) }]) };
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    return undefined;
  }
}

export function readVersioned(path: string, bytes: Buffer): VersionedFile | undefined {
  const { text, encode } = openSource(bytes);
  const found = path.endsWith('-pkg.el') ? inDescriptor(text) : inHeaders(text);
  return found && { path, bytes, version: found.version, withVersion: (next) => encode(found.rewrite(next)) };
}
