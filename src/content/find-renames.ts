import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../git/plumbing/trees.js';
import { EMPTY_BLOB, isRegular, listFiles } from '../git/plumbing/trees.js';
import { remember } from '../support/collections.js';
import type { RawPath } from '../support/paths.js';
import type { Sample } from './likeness.js';
import { fingerprintOf, likenessTo } from './likeness.js';

const samples = new WeakMap<ScratchRepo, Map<string, Sample>>();

/** A blob's fingerprint, made once in a run. A blob that the repository lacks gets none. */
export async function readSample(scratchRepo: ScratchRepo, id: string): Promise<Sample> {
  const known = samples.get(scratchRepo) ?? new Map<string, Sample>();
  samples.set(scratchRepo, known);
  if (!known.has(id) && (await scratchRepo.info(id))?.type !== 'blob') return { id };
  const sample = known.get(id) ?? { id, fingerprint: fingerprintOf(await scratchRepo.read(id)) };
  return remember(known, id, () => sample);
}

/** Finds renames among the files that only one of two trees has. The result maps each new path to the old one. */
export async function findRenames(
  scratchRepo: ScratchRepo,
  before: FileEntry[],
  after: FileEntry[],
): Promise<Map<RawPath, RawPath>> {
  const onlyIn = (files: FileEntry[], others: FileEntry[]) => {
    const paths = new Set(others.map(({ path }) => path));
    return files.filter((file) => !paths.has(file.path) && isRegular(file) && file.id !== EMPTY_BLOB);
  };
  const gone = onlyIn(before, after);
  const added = onlyIn(after, before);
  const renames = new Map<RawPath, RawPath>();
  if (gone.length === 0 || added.length === 0) return renames;
  const originals: [RawPath, Sample][] = [];
  for (const { path, id } of gone) originals.push([path, await readSample(scratchRepo, id)]);
  const alike = likenessTo(originals);
  const pairs: { from: RawPath; to: RawPath; likeness: number }[] = [];
  for (const { path: to, id } of added)
    for (const [from, likeness] of alike(await readSample(scratchRepo, id))) pairs.push({ from, to, likeness });
  const taken = new Set<RawPath>();
  for (const { from, to } of pairs.sort((a, b) => b.likeness - a.likeness)) {
    if (taken.has(from) || renames.has(to)) continue;
    taken.add(from);
    renames.set(to, from);
  }
  return renames;
}

/** Each regular file of `tree` that `base` has too, under that name or another. */
export async function pairWithOriginals(
  scratchRepo: ScratchRepo,
  base: string,
  tree: string,
): Promise<{ original: FileEntry; file: FileEntry }[]> {
  const before = (await listFiles(scratchRepo, base)).filter(isRegular);
  const after = (await listFiles(scratchRepo, tree)).filter(isRegular);
  const originals = new Map(before.map((file) => [file.path, file]));
  const renames = await findRenames(scratchRepo, before, after);
  return after.flatMap((file) => {
    const original = originals.get(renames.get(file.path) ?? file.path);
    return original ? { original, file } : [];
  });
}
