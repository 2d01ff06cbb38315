import { posix } from 'node:path';

const LEGAL_FILE = /^((un|[\w.]+[-_])?licen[cs]es?|copying\d?|copyright|notices?|patents)([-_.][\w.+-]*)?$/i;
const SOURCE_FILE = /\.(c|cc|cpp|h|hpp|el|go|java|js|mjs|ts|py|rb|rs|sh|lua|vim|php|pl)$/i;

export function isLegalFile(name: string): boolean {
  return LEGAL_FILE.test(name) && !SOURCE_FILE.test(name);
}

/** Any ending but a document's. It marks a file as code, unless the name is in capitals, as `LICENSE.zlib` is. */
const CODE_ENDING = /\.(?!(txt|text|md|markdown|rst|adoc|org|html?|rtf)$)[a-z]+$/;

/** A licence file at any depth. A folder called `licenses` may hold code too, as that of Python's packaging does. */
export function isLicenceText(path: string): boolean {
  const name = posix.basename(path);
  return (
    (isLegalFile(name) || /(^|\/)licen[cs]es\//i.test(path)) && (/^[A-Z]{4}/.test(name) || !CODE_ENDING.test(name))
  );
}

/** A licence file at the top, or a file in a folder of licences. */
export function isLegalPath(path: string): boolean {
  return path.includes('/') ? /^licen[cs]es\//i.test(path) : isLegalFile(path);
}

/** Whether a legal file may say what the licence is. Notices, patent grants and lists of other people's code do not. */
export function statesTerms(path: string): boolean {
  return !/notice|patents|(third|3rd).?party/i.test(posix.basename(path));
}
