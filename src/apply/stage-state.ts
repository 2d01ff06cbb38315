import { holdIndex } from '../git/host/hold-index.js';
import type { IndexEdit } from '../git/host/index-file.js';
import { listIndex } from '../git/host/index-file.js';
import { Rescue } from '../git/host/rescue.js';
import { importObjects } from '../git/host/write-commits.js';
import { toRaw } from '../support/paths.js';
import type { TransactionContext } from './context.js';
import { writeStateFile } from './state-files.js';
import type { StateFile } from './transaction-spec.js';

/**
 * The manifest and the lock are staged as they are on disk. A version that is only in the index would be lost by
 * that, so it is saved first.
 */
export async function saveStagedStateFiles(
  { host, scratchRepo, runtime }: Omit<TransactionContext, 'project'>,
  head: string | null,
  files: StateFile[],
  index: IndexEdit[],
): Promise<void> {
  const rescue = new Rescue(host);
  try {
    for (const { path, entry } of files) {
      const staged = index.find((each) => each.path === toRaw(path) && !each.stage);
      if (!staged?.id || staged.id === entry?.id || staged.id === (await scratchRepo.info(`${head}:${path}`))?.id)
        continue;
      await rescue.saveStaged(scratchRepo, [staged]);
    }
  } finally {
    rescue.report(runtime.reporter);
  }
}

/**
 * Writes and stages the manifest, the lock or generated files, and leaves packages and commits alone.
 * Returns a function that takes that back.
 */
export async function stageStateFiles(
  context: TransactionContext,
  head: string | null,
  files: StateFile[],
): Promise<() => Promise<void>> {
  const { host, scratchRepo } = context;
  if (files.length === 0) return async () => {};
  await importObjects(host, scratchRepo, { wanted: files.flatMap(({ entry }) => entry?.id ?? []), present: [] });
  const changing = files.filter(({ before, after }) => before !== after);
  const removals = files.map(({ path }) => ({ path: toRaw(path) }));
  const restoreFiles = () => {
    for (const { path, before } of changing) writeStateFile(host, path, before);
  };
  const replaced = await holdIndex(host, async (index) => {
    const entries = (await listIndex(index.host)).filter(({ path }) => removals.some((each) => each.path === path));
    await saveStagedStateFiles(context, head, files, entries);
    try {
      for (const { path, after } of changing) writeStateFile(host, path, after);
      await index.edit([...removals, ...files.map(({ path, entry }) => ({ path: toRaw(path), ...entry }))]);
      await index.refresh();
    } catch (error) {
      restoreFiles();
      throw error;
    }
    return entries;
  });
  return () =>
    holdIndex({ ...host, shielded: true }, async (index) => {
      restoreFiles();
      await index.edit([...removals, ...replaced]);
      await index.refresh();
    });
}
