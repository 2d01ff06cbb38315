import { posix } from 'node:path';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { editTree, isRegular, listFiles, MODE, readTree } from '../git/plumbing/trees.js';
import type { RawPath } from '../support/paths.js';

const MAGIC = Buffer.from('00051607', 'hex');

/** An archive without the `._NAME` files in which macOS keeps attributes. Its own tar does not unpack those as files. */
export async function withoutAppleDouble(scratchRepo: ScratchRepo, root: string): Promise<string> {
  const dropped: RawPath[] = [];
  for (const file of await listFiles(scratchRepo, root)) {
    const isNamedSo = isRegular(file) && posix.basename(file.path).startsWith('._');
    if (isNamedSo && (await scratchRepo.read(file.id)).subarray(0, MAGIC.length).equals(MAGIC)) dropped.push(file.path);
  }
  const tree = await editTree(
    scratchRepo,
    root,
    dropped.map((path) => [path, null]),
  );
  // One of them beside the top folder has kept that from being stripped.
  const [lone, other] = await readTree(scratchRepo, tree);
  const wasHidden = dropped.some((path) => !path.includes('/'));
  return wasHidden && !other && lone?.[1].mode === MODE.tree ? lone[1].id : tree;
}
