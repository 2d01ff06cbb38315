import { diffTrees } from '../../git/plumbing/diff-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { listFiles, MODE } from '../../git/plumbing/trees.js';

/** Whether a copy has lost all the executable bits and links that its pristine tree has, as one made on Windows does. */
export async function hasPlainFiles(scratchRepo: ScratchRepo, pristine: string, copy: string): Promise<boolean> {
  const changes = await diffTrees(scratchRepo.repo, pristine, copy);
  const lost = changes.filter(({ from, to }) => from && to && from.mode !== to.mode);
  const upstream = new Set((await listFiles(scratchRepo, pristine)).map(({ path }) => path));
  const copied = (await listFiles(scratchRepo, copy)).filter(({ path }) => upstream.has(path));
  return lost.length > 0 && copied.every(({ mode }) => mode === MODE.file);
}
