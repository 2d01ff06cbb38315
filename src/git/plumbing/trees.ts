import { groupBy, remember } from '../../support/collections.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { joinPath, type RawPath } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import { objectId, type ScratchRepo } from './scratch-repo.js';

export const EMPTY_TREE = '4b825dc642cb6eb9a060e54bf8d69288fbee4904';
export const EMPTY_BLOB = 'e69de29bb2d1d6434b8b29ae775ad8c2e48c5391';
export const MODE = { file: '100644', executable: '100755', link: '120000', gitlink: '160000', tree: '40000' } as const;

export interface Entry {
  mode: string;
  id: string;
}

export interface FileEntry extends Entry {
  path: RawPath;
}

export function isRegular({ mode }: Entry): boolean {
  return mode.startsWith('100');
}

export function treeEntry(id: string): Entry {
  return { mode: MODE.tree, id };
}

/** The entries of one tree, by raw name. Each is read once in a run. */
export function readTree(scratchRepo: ScratchRepo, id: string): Promise<ReadonlyMap<RawPath, Entry>> {
  const known = parsed.get(scratchRepo) ?? new Map();
  parsed.set(scratchRepo, known);
  return remember(known, id, () => parseTree(scratchRepo, id));
}

const parsed = new WeakMap<ScratchRepo, Map<string, Promise<Map<RawPath, Entry>>>>();

/** As `readTree`, for trees that are too many to keep. */
export async function parseTree(scratchRepo: ScratchRepo, id: string): Promise<Map<RawPath, Entry>> {
  return entriesOfTree({ id, content: id === EMPTY_TREE ? Buffer.alloc(0) : await scratchRepo.read(id) });
}

export function entriesOfTree({ id, content: data }: { id: string; content: Buffer }): Map<RawPath, Entry> {
  const entries = new Map<RawPath, Entry>();
  for (let at = 0; at < data.length; ) {
    const space = data.indexOf(32, at);
    const end = space < 0 ? -1 : data.indexOf(0, space);
    const name = data.toString('latin1', space + 1, end);
    if (end < 0 || end + 21 > data.length || entries.has(name) || name.includes('/')) {
      throw new EspalierError('unsafe-content', `the git tree ${id} is malformed`, [
        'Choose another version of the package.',
      ]);
    }
    entries.set(name, {
      mode: data.toString('latin1', at, space).replace(/^0/, ''),
      id: data.toString('hex', end + 1, end + 21),
    });
    at = end + 21;
  }
  return entries;
}

function serialiseTree(entries: Map<RawPath, Entry>): Buffer {
  // Git sorts a folder as if its name ended in a slash.
  const sortKey = ([name, { mode }]: [string, Entry]) => (mode === MODE.tree ? `${name}/` : name);
  const sorted = [...entries].sort((a, b) => compareText(sortKey(a), sortKey(b)));
  const parts = sorted.flatMap(([name, { mode, id }]) => [
    Buffer.from(`${mode} ${name}\0`, 'latin1'),
    Buffer.from(id, 'hex'),
  ]);
  return Buffer.concat(parts);
}

/**
 * The tree as git's index would write it. Old tools have made trees with padded or odd modes and with empty
 * folders. A strict server refuses those, and the user's next commit would rewrite them, as if by an edit.
 */
export async function canonicalTree(scratchRepo: ScratchRepo, id: string): Promise<string> {
  const canonical = [...(await readTree(scratchRepo, id))].map(async ([name, entry]): Promise<[RawPath, Entry]> => {
    if (entry.mode === MODE.tree) return [name, treeEntry(await canonicalTree(scratchRepo, entry.id))];
    const executable = (Number.parseInt(entry.mode, 8) & 0o100) !== 0;
    return [name, isRegular(entry) ? { mode: executable ? MODE.executable : MODE.file, id: entry.id } : entry];
  });
  const content = serialiseTree(new Map((await Promise.all(canonical)).filter(([, entry]) => entry.id !== EMPTY_TREE)));
  return objectId('tree', content) === id ? id : scratchRepo.write('tree', content);
}

/** Every file, link and gitlink under a tree. */
export async function listFiles(scratchRepo: ScratchRepo, id: string, folder: RawPath = ''): Promise<FileEntry[]> {
  const nested = [...(await readTree(scratchRepo, id))].map(([name, entry]) => {
    const path = joinPath(folder, name);
    return entry.mode === MODE.tree ? listFiles(scratchRepo, entry.id, path) : [{ ...entry, path }];
  });
  return (await Promise.all(nested)).flat();
}

/** Files that are held in memory at once. */
const BATCH = 64;

/** Each file with its content, in order. Asked for in batches, they do not wait for git one by one. */
export async function* readFiles<File extends { id: string }>(
  scratchRepo: ScratchRepo,
  files: File[],
): AsyncGenerator<[File, Buffer]> {
  for (let start = 0; start < files.length; start += BATCH) {
    const batch = files.slice(start, start + BATCH);
    yield* await Promise.all(
      batch.map(async (file): Promise<[File, Buffer]> => [file, await scratchRepo.read(file.id)]),
    );
  }
}

export async function entryAt(scratchRepo: ScratchRepo, tree: string, path: RawPath): Promise<Entry | undefined> {
  let entry: Entry | undefined = treeEntry(tree);
  for (const name of path === '.' ? [] : path.split('/')) {
    entry = entry?.mode === MODE.tree ? (await readTree(scratchRepo, entry.id)).get(name) : undefined;
  }
  return entry;
}

/** A commit's own tree, or with no commit the empty one. */
export async function rootTreeOf(scratchRepo: ScratchRepo, commit: string | null): Promise<string> {
  return (commit && (await scratchRepo.info(`${commit}^{tree}`))?.id) || EMPTY_TREE;
}

/** The tree at a path, if that is a folder. */
export async function folderAt(scratchRepo: ScratchRepo, tree: string, path: RawPath): Promise<string | undefined> {
  const entry = await entryAt(scratchRepo, tree, path);
  return entry?.mode === MODE.tree ? entry.id : undefined;
}

/** Sets the entry at a path, or with null removes it. */
export type TreeEdit = [path: RawPath, entry: Entry | null];

/** Applies edits in order. Folders appear as they are needed, and go when they are empty. */
export async function editTree(scratchRepo: ScratchRepo, tree: string, edits: readonly TreeEdit[]): Promise<string> {
  if (edits.length === 0) return tree;
  const entries = new Map(await readTree(scratchRepo, tree));
  const groups = [...groupBy(edits, ([path]) => present(path.split('/', 1)[0], "a path's first name"))];
  await Promise.all(
    groups.map(async ([name, group]) => {
      const whole = group.findLastIndex(([path]) => path === name);
      let entry = whole < 0 ? entries.get(name) : group[whole]?.[1];
      const inner = group.slice(whole + 1).map(([path, value]): TreeEdit => [path.slice(name.length + 1), value]);
      if (entry?.mode === MODE.tree || inner.some(([, value]) => value)) {
        entry = treeEntry(await editTree(scratchRepo, entry?.mode === MODE.tree ? entry.id : EMPTY_TREE, inner));
      }
      if (entry && entry.id !== EMPTY_TREE) entries.set(name, { mode: entry.mode, id: entry.id });
      else entries.delete(name);
    }),
  );
  return scratchRepo.write('tree', serialiseTree(entries));
}

export interface CommitFacts {
  tree: string;
  parents: string[];
  /** The committer's time, in seconds. */
  time: number;
  message: string;
}

export function parseCommit(content: Buffer): CommitFacts {
  const text = content.toString();
  const end = text.indexOf('\n\n');
  const header = end < 0 ? text : text.slice(0, end);
  return {
    tree: header.slice(5, 45),
    parents: [...header.matchAll(/^parent (\w+)$/gm)].map((match) => present(match[1], "a parent's id")),
    time: Number(/^committer .*> (\d+) \S+$/m.exec(header)?.[1] ?? 0),
    message: end < 0 ? '' : text.slice(end + 2),
  };
}
