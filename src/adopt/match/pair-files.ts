import { posix } from 'node:path';
import type { PathMap } from '../../content/path-map.js';
import { EMPTY_BLOB } from '../../git/plumbing/trees.js';
import { groupBy, remember } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';
import type { BlobsByPath, CopiedFile } from './copied-files.js';
import { samplesOf } from './copied-files.js';
import type { SimilarFile, UpstreamVersions } from './similar-files.js';
import { findSimilarFiles } from './similar-files.js';

/* Finds where each file of a copy may have come from. Content decides, and names only break near ties. */

/** Two files of one name that share this much of their lines are one file. Under different names it takes more. */
const SIMILAR = 0.4;
const SIMILAR_RENAMED = 0.6;
/** Above any likeness of files that differ, whatever their names add to it. */
const EQUAL = 2;
/** Bonuses to a file's likeness: for the same name, and for having moved the same way as the rest of the copy. */
const SAME_NAME = 0.05;
const SAME_PLACE = 0.15;
/** How many paths are compared for one file. A name such as Makefile has hundreds. */
const MOST_SOURCES = 8;
/** A project that copies code often writes these itself. */
const OFTEN_OWN = /(^|\/)(\.[^/]*|(GNU)?makefile[^/]*|CMakeLists\.txt|meson\.build|BUILD[^/]*|SCsub|README[^/]*)$/i;

export interface PairedFile extends CopiedFile {
  /** The upstream file that it is most like. For a file with no source, the likeness is too low to be sure. */
  lookalike?: RawPath;
}

/** A folder of upstream's that was copied, and where to. Each ends in a slash, unless it is the top. */
type FolderMove = [from: string, to: string];

function withoutExtension(path: RawPath): RawPath {
  return path.slice(0, path.length - posix.extname(path).length);
}

function hasSameName(one: RawPath, other: RawPath): boolean {
  return posix.basename(withoutExtension(one)) === posix.basename(withoutExtension(other));
}

/** What is left of two paths without their common end. */
function moveBetween(upstream: RawPath, local: RawPath): FolderMove {
  const from = withoutExtension(upstream).split('/');
  const to = withoutExtension(local).split('/');
  let common = 0;
  while (common < Math.min(from.length, to.length) && from.at(-1 - common) === to.at(-1 - common)) common++;
  const folderOf = (parts: string[]) => [...parts.slice(0, parts.length - common), ''].join('/');
  return [folderOf(from), folderOf(to)];
}

/** The endings of a path, longest first: `a/b/c`, `b/c` and `c`. */
function endingsOf(path: RawPath): RawPath[] {
  return path.split('/').map((_, index, parts) => parts.slice(index).join('/'));
}

/**
 * Returns a function that finds the upstream paths with a file's name. Those that end most like its path come first.
 */
function sameNameFinder(versions: BlobsByPath): (path: RawPath) => RawPath[] {
  const byEnding = new Map<RawPath, RawPath[]>();
  for (const path of [...versions.keys()].sort((a, b) => a.length - b.length))
    for (const ending of endingsOf(path)) remember(byEnding, ending, () => []).push(path);
  const endingIn = (ending: RawPath) => byEnding.get(ending)?.slice(0, MOST_SOURCES) ?? [];
  return (path) => [...new Set(endingsOf(path).flatMap(endingIn))].slice(0, MOST_SOURCES);
}

/** For each file, finds the upstream files that it equals, or else those that it resembles. Names play no part. */
async function findByContent(upstream: UpstreamVersions, copy: CopiedFile[], status: (text: string) => void) {
  const byBlob = new Map<string, RawPath[]>();
  for (const [path, blobs] of upstream.versions) for (const blob of blobs) remember(byBlob, blob, () => []).push(path);
  byBlob.delete(EMPTY_BLOB);
  const equalsOf = ({ ids }: CopiedFile) => ids.flatMap((id) => byBlob.get(id)?.slice(0, MOST_SOURCES) ?? []);
  const edited = copy.filter((file) => equalsOf(file).length === 0 && !OFTEN_OWN.test(file.path));
  const similar = await findSimilarFiles(upstream, edited, status);
  const found = (file: CopiedFile) => similar.get(file) ?? equalsOf(file).map((path) => ({ path, similarity: EQUAL }));
  return new Map(copy.map((file) => [file, found(file)]));
}

function isSimilarEnough(file: CopiedFile, { path, similarity }: SimilarFile): boolean {
  return similarity >= (hasSameName(path, file.path) ? SIMILAR : SIMILAR_RENAMED);
}

/** Counts the files that suggest each folder move. A file that resembles several others equally divides its vote. */
function countMoves(found: Map<CopiedFile, SimilarFile[]>): Map<string, number> {
  const votes = new Map<string, number>();
  for (const [file, all] of found) {
    const most = Math.max(...all.map(({ similarity }) => similarity));
    const best = all.filter((each) => each.similarity === most && isSimilarEnough(file, each));
    for (const { path } of best.filter((each) => hasSameName(each.path, file.path))) {
      const move = JSON.stringify(moveBetween(path, file.path));
      votes.set(move, (votes.get(move) ?? 0) + 1 / best.length);
    }
  }
  return votes;
}

async function compareDirectly(
  { lines, versions }: UpstreamVersions,
  file: CopiedFile,
  path: RawPath,
): Promise<SimilarFile> {
  const blobs = versions.get(path) ?? [];
  if (file.id !== EMPTY_BLOB && file.ids.some((id) => blobs.includes(id))) return { path, similarity: EQUAL };
  let similarity = 0;
  for (const blob of samplesOf(blobs)) similarity = Math.max(similarity, await lines.similarity(file.id, blob));
  return { path, similarity };
}

/** An upstream file that the copy has under its own name is not also the source of another. */
function withoutTakenSources(copy: PairedFile[]): PairedFile[] {
  const isOwnName = (source: RawPath, path: RawPath) => posix.basename(source) === posix.basename(path);
  const taken = new Set(copy.flatMap(({ path, sources: [first] }) => (first && isOwnName(first, path) ? first : [])));
  return copy.map((file) => ({
    ...file,
    sources: file.sources.filter((source) => isOwnName(source, file.path) || !taken.has(source)),
  }));
}

export async function pairByContent(
  upstream: UpstreamVersions,
  copy: CopiedFile[],
  { isAmongOthers = false, status = () => {} }: { isAmongOthers?: boolean; status?: (text: string) => void },
): Promise<PairedFile[]> {
  const byContent = await findByContent(upstream, copy, status);
  const votes = countMoves(byContent);
  const moves = [...votes]
    .sort((a, b) => b[1] - a[1])
    .slice(0, MOST_SOURCES)
    .map(([move]): FolderMove => JSON.parse(move));
  const sameNamedPaths = sameNameFinder(upstream.versions);

  const judged: (PairedFile & { byPlace: RawPath[] })[] = [];
  for (const [file, found] of byContent) {
    const inPlace = moves
      .flatMap(([from, to]) => (file.path.startsWith(to) ? from + file.path.slice(to.length) : []))
      .filter((path) => upstream.versions.has(path));
    const named = new Set([...inPlace, ...sameNamedPaths(file.path)]);
    const all = found.filter(({ path }) => !named.has(path));
    for (const path of named) all.push(await compareDirectly(upstream, file, path));
    const rated = all.map((each) => {
      const isNamed = hasSameName(each.path, file.path);
      const voted = isNamed ? (votes.get(JSON.stringify(moveBetween(each.path, file.path))) ?? 0) : 0;
      const bonus =
        SAME_NAME * Number(isNamed) + SAME_NAME * Number(named.has(each.path)) + (SAME_PLACE * voted) / (voted + 1);
      return { ...each, rank: each.similarity + bonus, isInPlace: voted > 0 && named.has(each.path) };
    });
    rated.sort((a, b) => b.rank - a.rank || a.path.length - b.path.length);
    const pathsOf = (some: SimilarFile[]) => some.slice(0, MOST_SOURCES).map(({ path }) => path);
    const mayBeOwn = OFTEN_OWN.test(file.path) && file.id !== EMPTY_BLOB;
    judged.push({
      ...file,
      sources: pathsOf(rated.filter((each) => isSimilarEnough(file, each))),
      byPlace: mayBeOwn ? [] : pathsOf(rated.filter(({ isInPlace }) => isInPlace)),
      lookalike: found.toSorted((a, b) => b.similarity - a.similarity)[0]?.path,
    });
  }
  // In a folder that is mostly a copy, a file in upstream's place is upstream's, however much it was rewritten.
  const isMostlyCopy = !isAmongOthers && judged.filter(({ sources }) => sources.length > 0).length * 2 >= copy.length;
  return withoutTakenSources(
    judged.map(({ byPlace, ...file }) =>
      file.sources.length === 0 && isMostlyCopy ? { ...file, sources: byPlace } : file,
    ),
  );
}

/** Pairs files by the path map, for a package whose filter is already in the manifest. */
export function pairByMap(copy: CopiedFile[], versions: BlobsByPath, map: PathMap): PairedFile[] {
  const byPlace = groupBy(versions.keys(), (path) => map.toVendored(path));
  return copy.map((file) => ({ ...file, sources: byPlace.get(file.path) ?? [] }));
}
