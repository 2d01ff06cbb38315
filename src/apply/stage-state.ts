import type { Host } from '../git/host.js';
import type { Workbench } from '../git/workbench.js';
import { importObjects } from '../git/write-commits.js';
import { toRaw } from '../support/paths.js';
import { holdIndex } from './hold-index.js';
import type { Recipe } from './recipe.js';
import { writeStateFile } from './state-files.js';

/** Writes and stages the manifest and the lock alone, to be committed with the user's own merge or staged work. */
export async function stageStateFiles(host: Host, bench: Workbench, { files }: Recipe): Promise<void> {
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
