import type { Host } from '../git/host.js';
import type { Workbench } from '../git/workbench.js';
import { importObjects } from '../git/write-commits.js';
import { toRaw } from '../support/paths.js';
import { holdIndex } from './hold-index.js';
import type { Recipe } from './recipe.js';
import { writeStateFile } from './state-files.js';

/** Writes and stages the manifest, the lock or generated files, and leaves packages and commits alone. */
export async function stageStateFiles(host: Host, bench: Workbench, { files }: Pick<Recipe, 'files'>): Promise<void> {
  await importObjects(host, bench, { wanted: files.flatMap(({ entry }) => entry?.id ?? []), present: [] });
  const changing = files.filter(({ before, after }) => before !== after);
  try {
    await holdIndex(host, async (index) => {
      for (const { path, after } of changing) writeStateFile(host, path, after);
      await index.edit(files.flatMap(({ path, entry }) => [{ path: toRaw(path) }, { path: toRaw(path), ...entry }]));
      await index.refresh();
    });
  } catch (error) {
    for (const { path, before } of changing) writeStateFile(host, path, before);
    throw error;
  }
}
