import type { IndexEdit } from '../git/host/index-file.js';
import { Rescue } from '../git/host/rescue.js';
import { toRaw } from '../support/paths.js';
import type { TransactionContext } from './context.js';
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
