import type { Host } from '../../git/host/host.js';
import { type IndexEdit, type IndexEntry, listIndex } from '../../git/host/index-file.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { filesOf } from '../../git/plumbing/placed.js';
import { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { conflictsOf, filesBefore, type Step, scopeOf, touchesFiles } from '../../plan/step.js';
import { type RawPath, toRaw } from '../../support/paths.js';
import type { Journal } from './journal.js';

/* The index entries that a journal can account for: those from before its apply, and those that the apply writes. */

/** After a kill and a `git gc`, the new trees may be gone. */
export function resultsAtHand(scratchRepo: ScratchRepo, steps: Step[]): Promise<(Placed | undefined)[]> {
  return Promise.all(
    steps.map(async ({ result }) =>
      result && (result.files ?? (await scratchRepo.info(result.tree))) ? result : undefined,
    ),
  );
}

function describe({ path, mode, id, stage = 0 }: IndexEdit): string {
  return id ? `${mode} ${id} ${stage} ${path}` : `absent ${path}`;
}

/** Of the journal's paths, the entries that it does not know. A path that has left the index has no id. */
export async function findUnknownEntries(
  scratchRepo: ScratchRepo,
  journal: Journal,
  index: IndexEntry[],
): Promise<IndexEdit[]> {
  const { spec, undoEdits, resolutions = [] } = journal;
  const steps = spec.steps.filter(touchesFiles);
  const before = await filesOf(scratchRepo, steps.map(filesBefore));
  const after = await filesOf(scratchRepo, await resultsAtHand(scratchRepo, steps));
  const stateFiles = spec.files.map(({ path, entry }) => ({ path: toRaw(path), ...entry }));
  const paths = [...new Set([...before.keys(), ...after.keys(), ...stateFiles.map(({ path }) => path)])];
  const known = new Set(
    [
      ...[...before.keys(), ...after.keys()].flatMap((path) => [
        before.get(path) ?? { path },
        after.get(path) ?? { path },
      ]),
      ...stateFiles,
      ...conflictsOf(steps),
      ...undoEdits,
      ...resolutions,
    ].map(describe),
  );
  const scope = scopeOf(steps);
  const stateFilePaths = new Set(stateFiles.map(({ path }) => path));
  const present = index.filter(({ path }) => scope.contains(path) || stateFilePaths.has(path));
  const indexed = new Set(present.map(({ path }) => path));
  const absent = paths.filter((path) => !indexed.has(path)).map((path) => ({ path }));
  return [...present, ...absent].filter((entry) => !known.has(describe(entry)));
}

/** As `findUnknownEntries`, for the user's index as it stands. */
export async function readUnknownEntries(host: Host, journal: Journal): Promise<IndexEdit[]> {
  const scratchRepo = new ScratchRepo(host);
  try {
    return await findUnknownEntries(scratchRepo, journal, await listIndex(host));
  } finally {
    await scratchRepo.close();
  }
}

export async function findUnknownPaths(host: Host, journal: Journal): Promise<RawPath[]> {
  return [...new Set((await readUnknownEntries(host, journal)).map(({ path }) => path))];
}
