import { posix } from 'node:path';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { readFiles } from '../../git/plumbing/trees.js';
import { remember } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';
import type { BlobsByPath, CopiedFile } from './copied-files.js';
import { samplesOf } from './copied-files.js';
import type { Lines } from './lines.js';
import { similarityOf } from './lines.js';

/*
 * Compares edited files with all of upstream's, whatever their names. Each upstream file is read once, and an index by
 * line gives the copied files that share a line with it. Pairs with no line in common are never compared.
 */

/** A line that is in more of the copy's files than this is not used to find them. */
const MOST_FILES_PER_LINE = 16;
/** A line that upstream has in files of this many names, such as a line of a licence notice, is boilerplate. */
const BOILERPLATE = 5;
/** A few lines may agree by chance. */
const FEWEST_COMMON = 3;
const MOST_KEPT = 8;
const WORTH_KEEPING = 0.2;

/** Every version of each of upstream's files. */
export interface UpstreamVersions {
  scratchRepo: ScratchRepo;
  lines: Lines;
  versions: BlobsByPath;
}

export interface SimilarFile {
  path: RawPath;
  /** From 0 to 1. */
  similarity: number;
}

/** One version of an upstream file, against one file of the copy. */
interface Comparison extends SimilarFile {
  common: number[];
  size: number;
}

/** The best comparisons, one for each path. */
function withComparison(best: Comparison[], next: Comparison): Comparison[] {
  const rival = best.find(({ path }) => path === next.path);
  if (rival && rival.similarity >= next.similarity) return best;
  return [...best.filter((other) => other !== rival), next]
    .sort((a, b) => b.similarity - a.similarity)
    .slice(0, MOST_KEPT);
}

/** For each of these files, the upstream files that are most like it. */
export async function findSimilarFiles(
  { scratchRepo, lines, versions }: UpstreamVersions,
  files: CopiedFile[],
  status: (text: string) => void,
): Promise<Map<CopiedFile, SimilarFile[]>> {
  const entries = await Promise.all(
    files.map(async (file) => ({ file, own: await lines.of(file.id), best: [] as Comparison[] })),
  );
  const filesByLine = new Map<number, typeof entries>();
  for (const entry of entries) for (const line of entry.own) remember(filesByLine, line, () => []).push(entry);
  const samples =
    filesByLine.size === 0
      ? []
      : [...versions].flatMap(([path, blobs]) => samplesOf(blobs).map((id) => ({ path, id })));

  const namesWith = new Map<number, Set<string>>();
  let done = 0;
  for await (const [{ path }, content] of readFiles(scratchRepo, samples)) {
    if (done++ % 500 === 0) status(`comparing with upstream's files (${Math.floor((100 * done) / samples.length)}%)`);
    const { known, size } = lines.overlapOf(content);
    const name = posix.basename(path);
    const met = new Set<(typeof entries)[number]>();
    for (const line of known) {
      const names = remember(namesWith, line, () => new Set());
      if (names.size < BOILERPLATE) names.add(name);
      const holding = filesByLine.get(line) ?? [];
      if (holding.length <= MOST_FILES_PER_LINE) for (const entry of holding) met.add(entry);
    }
    for (const entry of met) {
      if (similarityOf(Math.min(known.length, entry.own.size), entry.own.size, size) < WORTH_KEEPING) continue;
      const common = known.filter((line) => entry.own.has(line));
      const similarity = similarityOf(common.length, entry.own.size, size);
      if (similarity >= WORTH_KEEPING) entry.best = withComparison(entry.best, { path, similarity, common, size });
    }
  }

  const isBoilerplate = (line: number) => (namesWith.get(line)?.size ?? 0) >= BOILERPLATE;
  const withoutBoilerplate = (own: Set<number>, { path, common, size }: Comparison): SimilarFile[] => {
    const distinctive = common.filter((line) => !isBoilerplate(line)).length;
    const discount = common.length - distinctive;
    return distinctive < FEWEST_COMMON
      ? []
      : [{ path, similarity: similarityOf(distinctive, own.size - discount, size - discount) }];
  };
  return new Map(entries.map(({ file, own, best }) => [file, best.flatMap((each) => withoutBoilerplate(own, each))]));
}
