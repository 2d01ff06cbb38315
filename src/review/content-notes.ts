import { isAscii } from 'node:buffer';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { type FileEntry, isRegular, listFiles, MODE } from '../git/plumbing/trees.js';
import type { KnownNote } from '../state/plan-format.js';
import type { NoteCode } from '../support/codes.js';
import { present } from '../support/invariants.js';
import { isLegalFile } from '../support/legal-files.js';
import { fromRaw } from '../support/paths.js';
import { isBinary, listSome, plural } from '../support/text.js';

/** Raise it with any change to what is found, or to its wording: results are cached. */
export const RULES_VERSION = 1;

const BUILD_SCRIPT =
  /(^|\/)((GNU)?makefile(\.\w+)?|CMakeLists\.txt|configure(\.\w+)?|meson\.build|build\.(rs|gradle|zig|sh|xml)|BUILD(\.bazel)?|setup\.py|pyproject\.toml|package\.json|binding\.gyp|Cargo\.toml|Rakefile|SConstruct|Cask|Eask|Eldev|autogen\.sh|install\.sh|[^/]+\.(mk|cmake|m4))$/i;
const BINARY_NAME = /\.(png|jpe?g|gif|ico|pdf|woff2?|ttf|otf|webp|mp4|zip|gz|xz|jar|exe|dll|so|wasm)$/i;
/** Direction overrides and isolates, zero-width spaces, fillers, a byte-order mark in mid-text, and tag characters. */
const INVISIBLE =
  /[\u061c\u115f\u1160\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\u3164\u{e0000}-\u{e007f}]|(?<!^)\ufeff/gu;
/** How they start in UTF-8. A file with none of these need not be decoded. */
const PREFIXES = [
  'd89c',
  'e185',
  'e2808b',
  'e2808c',
  'e2808d',
  'e2808e',
  'e2808f',
  'e280aa',
  'e280ab',
  'e280ac',
  'e280ad',
  'e280ae',
  'e281',
  'e385a4',
  'efbbbf',
  'f3a0',
].map((hex) => Buffer.from(hex, 'hex'));
/** A larger file is reported as binary without being read. */
const MAX_READ = 16 * 1024 * 1024;
/** Files that are held in memory at once. */
const BATCH = 64;

interface Scan {
  binary: boolean;
  invisible: number;
}

function countInvisible(text: string): number {
  // Joiners between emoji and in many scripts are ordinary spelling.
  return text.replace(/(?<=\P{ASCII})(?:\u200c|\u200d)(?=\P{ASCII})/gu, '').match(INVISIBLE)?.length ?? 0;
}

async function scan(scratchRepo: ScratchRepo, file: FileEntry | undefined): Promise<Scan> {
  if (!file || !isRegular(file)) return { binary: false, invisible: 0 };
  if (BINARY_NAME.test(file.path) || ((await scratchRepo.info(file.id))?.size ?? 0) > MAX_READ)
    return { binary: true, invisible: 0 };
  const content = await scratchRepo.read(file.id);
  const binary = isBinary(content);
  return {
    binary,
    invisible:
      !binary && !isAscii(content) && PREFIXES.some((prefix) => content.includes(prefix))
        ? countInvisible(content.toString())
        : 0,
  };
}

/** What deserves a look in the step from one pristine tree to another. With no `from`, everything is new. */
export async function contentNotes(
  scratchRepo: ScratchRepo,
  from: string | undefined,
  to: string,
): Promise<KnownNote[]> {
  const before = new Map((from ? await listFiles(scratchRepo, from) : []).map((file) => [file.path, file]));
  const after = await listFiles(scratchRepo, to);
  const changed = after.filter(({ path, id, mode }) => before.get(path)?.id !== id || before.get(path)?.mode !== mode);
  const binaries: FileEntry[] = [];
  const invisible: FileEntry[] = [];
  for (let start = 0; start < changed.length; start += BATCH) {
    const batch = changed.slice(start, start + BATCH);
    const scans = await Promise.all(batch.map((file) => scan(scratchRepo, file)));
    for (const [index, file] of batch.entries()) {
      const { binary, invisible: count } = present(scans[index], "a file's scan");
      const old = before.get(file.path);
      if (binary && old?.id !== file.id) binaries.push(file);
      if (
        (count > 0 && count > (await scan(scratchRepo, old)).invisible) ||
        (!old && countInvisible(fromRaw(file.path)) > 0)
      )
        invisible.push(file);
    }
  }
  const kept = new Set(after.map(({ path }) => path));
  const touched = from ? [...changed, ...[...before.values()].filter(({ path }) => !kept.has(path))] : [];
  const found: [code: NoteCode, what: (count: number) => string, files: FileEntry[]][] = [
    ['invisible-characters', () => 'invisible or bidirectional characters', invisible],
    ['licence-changed', () => 'the licence changed', touched.filter(({ path }) => isLegalFile(path))],
    [
      'build-script',
      (count) => plural(count, 'changed build script'),
      touched.filter(({ path }) => BUILD_SCRIPT.test(path)),
    ],
    [
      'executable',
      (count) => plural(count, 'new executable'),
      changed.filter(({ path, mode }) => mode === MODE.executable && before.get(path)?.mode !== mode),
    ],
    ['binary', (count) => plural(count, `new${from ? ' or changed' : ''} binary file`), binaries],
    [
      'symlink',
      (count) => plural(count, `new${from ? ' or changed' : ''} symbolic link`),
      changed.filter(({ mode }) => mode === MODE.link),
    ],
  ];
  return found.flatMap(([code, what, entries]) => {
    const files = entries.map(({ path }) => fromRaw(path));
    return files.length === 0 ? [] : { code, message: `${what(files.length)}: ${listSome(files, 3)}`, files };
  });
}
