import { posix } from 'node:path';
import { withLineEnds } from '../../content/line-ends.js';
import type { PathMap } from '../../content/path-map.js';
import type { HistoryCommit } from '../../git/plumbing/file-history.js';
import { objectId, type ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { EMPTY_BLOB, listFiles, MODE } from '../../git/plumbing/trees.js';
import { groupBy, remember } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';
import { isBinary } from '../../support/text.js';
import type { Lines } from './lines.js';

/** A file of the copy, with the upstream paths that it may have come from, likeliest first. */
export interface CopiedFile {
  path: RawPath;
  /** Its blob, and the blobs that it would be with other line ends. */
  ids: string[];
  sources: RawPath[];
}

/** Each upstream path's blobs, oldest first. */
export type Versions = Map<RawPath, string[]>;

/** Two files of one name that share this much of their lines are one file. Under different names it takes more. */
const SIMILAR = 0.4;
const SIMILAR_RENAMED = 0.6;
/** How many paths and versions are compared for one file. A name such as Makefile has hundreds. */
const MOST_SOURCES = 8;
const MOST_SAMPLES = 6;
/** Renamed and edited files are found by comparing every pair, so only where the pairs are few. */
const MOST_PAIRS = 2000;
/** A project that copies code often writes these itself. */
const OFTEN_OWN = /(^|\/)(\.[^/]*|(GNU)?makefile[^/]*|CMakeLists\.txt|meson\.build|BUILD[^/]*|SCsub|README[^/]*)$/i;

export function versionsOf(history: HistoryCommit[]): Versions {
  const versions = new Map<RawPath, Set<string>>();
  for (const { changes } of history)
    for (const [path, blob] of changes) if (blob) remember(versions, path, () => new Set()).add(blob);
  return new Map([...versions].map(([path, blobs]) => [path, [...blobs]]));
}

export async function readCopy(scratchRepo: ScratchRepo, tree: string): Promise<CopiedFile[]> {
  const copy: CopiedFile[] = [];
  for (const { path, id, mode } of await listFiles(scratchRepo, tree)) {
    if (mode === MODE.gitlink) continue;
    const content = await scratchRepo.read(id);
    const converted = isBinary(content)
      ? []
      : (['lf', 'crlf'] as const).map((ends) => objectId('blob', withLineEnds(content, ends)));
    copy.push({ path, ids: [...new Set([id, ...converted])], sources: [] });
  }
  return copy;
}

/** What is left of two paths without their common end: the folder that was copied, and where to. */
function moveBetween(upstream: RawPath, local: RawPath): { move: string; common: number } {
  const [from, to] = [upstream.split('/'), local.split('/')];
  let common = 0;
  while (common < Math.min(from.length, to.length) && from.at(-1 - common) === to.at(-1 - common)) common++;
  return { move: [from, to].map((parts) => parts.slice(0, parts.length - common).join('/')).join('\0'), common };
}

async function resembles(
  lines: Lines,
  { ids: [id = ''] }: CopiedFile,
  blobs: string[],
  least: number,
): Promise<boolean> {
  const step = Math.ceil(blobs.length / MOST_SAMPLES);
  for (const blob of blobs.toReversed().filter((_, index) => index % step === 0))
    if ((await lines.similarity(id, blob)) >= least) return true;
  return false;
}

/** Files that were both renamed and edited, among the upstream files of the same kind that nothing else has taken. */
async function withRenamed(lines: Lines, copy: CopiedFile[], versions: Versions): Promise<CopiedFile[]> {
  const taken = new Set(copy.flatMap(({ sources }) => sources));
  const free = groupBy(
    [...versions.keys()].filter((path) => !taken.has(path)),
    (path) => posix.extname(path),
  );
  const rivalsOf = ({ path, sources }: CopiedFile) =>
    sources.length > 0 || OFTEN_OWN.test(path) ? [] : (free.get(posix.extname(path)) ?? []);
  if (copy.flatMap(rivalsOf).length > MOST_PAIRS) return copy;
  const paired: CopiedFile[] = [];
  for (const file of copy) {
    const sources = [...file.sources];
    for (const path of rivalsOf(file))
      if (await resembles(lines, file, versions.get(path) ?? [], SIMILAR_RENAMED)) sources.push(path);
    paired.push({ ...file, sources });
  }
  return paired;
}

/** Finds where each file may have come from: by its blob first, then by its name and its lines. */
export async function pairByContent(
  lines: Lines,
  copy: CopiedFile[],
  versions: Versions,
  { isAmongOthers = false } = {},
): Promise<CopiedFile[]> {
  const byName = groupBy(versions.keys(), (path) => posix.basename(path));
  const byBlob = groupBy(
    [...versions].flatMap(([path, blobs]) => blobs.map((blob) => ({ blob, path }))),
    ({ blob }) => blob,
  );
  const exactOf = ({ ids }: CopiedFile) =>
    ids.filter((id) => id !== EMPTY_BLOB).flatMap((id) => byBlob.get(id)?.map(({ path }) => path) ?? []);
  const votes = new Map<string, number>();
  for (const file of copy) {
    for (const source of exactOf(file)) {
      const { move } = moveBetween(source, file.path);
      votes.set(move, (votes.get(move) ?? 0) + 1 / exactOf(file).length);
    }
  }

  const judged: { file: CopiedFile; sure: RawPath[]; byPlace: RawPath[] }[] = [];
  for (const file of copy) {
    const exact = new Set(exactOf(file));
    const rated = [...new Set([...exact, ...(byName.get(posix.basename(file.path)) ?? [])])]
      .map((path) => ({ path, ...moveBetween(path, file.path) }))
      .map((source) => ({ ...source, votes: source.common > 0 ? (votes.get(source.move) ?? 0) : 0 }))
      .sort(
        (a, b) =>
          b.votes - a.votes ||
          Number(exact.has(b.path)) - Number(exact.has(a.path)) ||
          b.common - a.common ||
          a.path.length - b.path.length,
      )
      .slice(0, MOST_SOURCES);
    const sure: RawPath[] = [];
    for (const { path } of rated)
      if (exact.has(path) || (await resembles(lines, file, versions.get(path) ?? [], SIMILAR))) sure.push(path);
    const isEmpty = file.ids.includes(EMPTY_BLOB);
    const byPlace =
      OFTEN_OWN.test(file.path) && !isEmpty ? [] : rated.filter((source) => source.votes > 0).map(({ path }) => path);
    judged.push({ file, sure, byPlace });
  }
  // In a folder that is mostly a copy, a file in upstream's place is upstream's, however much it was rewritten.
  const isMostlyCopy = !isAmongOthers && judged.filter(({ sure }) => sure.length > 0).length * 2 >= copy.length;
  const paired = judged.map(({ file, sure, byPlace }) => ({
    ...file,
    sources: sure.length > 0 || !isMostlyCopy ? sure : byPlace,
  }));
  return withRenamed(lines, paired, versions);
}

/** Where the manifest already says how the files lie, each has only the sources that its path map gives. */
export function pairByMap(copy: CopiedFile[], versions: Versions, map: PathMap): CopiedFile[] {
  const byPlace = groupBy(versions.keys(), (path) => map.toVendored(path));
  return copy.map((file) => ({ ...file, sources: byPlace.get(file.path) ?? [] }));
}
