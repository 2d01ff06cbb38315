import { isUtf8 } from 'node:buffer';
import { groupBy } from './collections.js';
import { fromRaw, type RawPath } from './paths.js';
import { isPlainAscii } from './text.js';

/* What the file systems of macOS and Windows make of a name. */

/** HFS+ leaves these out when it compares names. */
const IGNORED_CHARACTERS = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
const WINDOWS_DEVICE = /^(aux|con|conin\$|conout\$|nul|prn|com[1-9]|lpt\d) *(\.|$)/i;
const WINDOWS_FORBIDDEN = /[<>:"|?*\\]|[^ -\uffff]/;
const LONGEST_NAME = 255;
/** Windows allows 259 characters, and the shortest place for a clone is `C:\x\`. */
const LONGEST_WINDOWS_PATH = 254;

/** Names that give the same text here may be one name on macOS or Windows. */
export function foldName(name: string): string {
  if (isPlainAscii(name)) return name.toLowerCase();
  return name.replace(IGNORED_CHARACTERS, '').normalize('NFD').toUpperCase().toLowerCase().normalize('NFC');
}

export function foldPath(path: RawPath): string {
  return foldName(fromRaw(path));
}

/** The groups of paths that differ only in case or in normalisation. */
export function findTwins(paths: Iterable<RawPath>): RawPath[][] {
  return [...groupBy(new Set(paths), foldPath).values()].filter((group) => group.length > 1);
}

/** Whether some file system would take this name for `.git`. */
export function isGitFolderName(name: string): boolean {
  return /^(\.git|git~1)[. ]*(:.*)?$/i.test(name.replace(IGNORED_CHARACTERS, ''));
}

/** Why Windows or macOS cannot check out the last name of a path, which starts at the top of the repository. */
export function whyNotPortable(path: RawPath): string | undefined {
  const rawName = path.slice(path.lastIndexOf('/') + 1);
  if (!isUtf8(Buffer.from(rawName, 'latin1'))) return 'macOS and Windows need names in UTF-8';
  const name = fromRaw(rawName);
  if (WINDOWS_DEVICE.test(name)) return 'Windows keeps that name for a device';
  const [character] = WINDOWS_FORBIDDEN.exec(name) ?? [];
  if (character) return `Windows allows no ${character < ' ' ? 'control character' : character} in a name`;
  if (/[. ]$/.test(name)) return 'Windows allows no dot or space at the end of a name';
  if (name.length > LONGEST_NAME) return `macOS and Windows allow ${LONGEST_NAME} characters in a name`;
  if (fromRaw(path).length > LONGEST_WINDOWS_PATH) return 'Windows needs core.longpaths for so long a path';
  return undefined;
}
