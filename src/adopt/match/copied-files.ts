import { idsInAnyLineEnds } from '../../content/line-ends.js';
import type { HistoryCommit } from '../../git/plumbing/file-history.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { listFiles, MODE, readFiles } from '../../git/plumbing/trees.js';
import { remember } from '../../support/collections.js';
import type { RawPath } from '../../support/paths.js';

/** A file of the copy, with the upstream paths that it may have come from, likeliest first. */
export interface CopiedFile {
  path: RawPath;
  id: string;
  /** The blobs that it counts as equal to: its own, and those that it would be with other line ends. */
  ids: string[];
  sources: RawPath[];
}

/** Each upstream path's blobs, oldest first. */
export type BlobsByPath = Map<RawPath, string[]>;

/** A file may have thousands of versions. Only this many, spread over its history, are compared. */
const MOST_SAMPLES = 6;

export function versionsOf(history: HistoryCommit[]): BlobsByPath {
  const versions = new Map<RawPath, Set<string>>();
  for (const { changes } of history)
    for (const [path, blob] of changes) if (blob) remember(versions, path, () => new Set()).add(blob);
  return new Map([...versions].map(([path, blobs]) => [path, [...blobs]]));
}

export function samplesOf(blobs: string[] = []): string[] {
  const step = Math.ceil(blobs.length / MOST_SAMPLES);
  return blobs.toReversed().filter((_, index) => index % step === 0);
}

export async function readCopy(scratchRepo: ScratchRepo, tree: string): Promise<CopiedFile[]> {
  const files = (await listFiles(scratchRepo, tree)).filter(({ mode }) => mode !== MODE.gitlink);
  const copy: CopiedFile[] = [];
  for await (const [{ path, id }, content] of readFiles(scratchRepo, files))
    copy.push({ path, id, ids: idsInAnyLineEnds(content), sources: [] });
  return copy;
}
