import { posix } from 'node:path';
import { listFiles } from '../git/plumbing/trees.js';
import type { SourceContext } from '../sources/source.js';
import { sameFilter } from '../state/filter.js';
import type { LockEntry } from '../state/lock/lock.js';
import { groupBy } from '../support/collections.js';
import { fromRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';

/** Warns where an upgrade deletes a file that upstream has only moved to where the filter does not reach. */
export async function warnOfMovedOut(
  { scratchRepo, warn }: SourceContext,
  name: string,
  { before, after, treeish }: { before: LockEntry; after: LockEntry; treeish: string },
): Promise<void> {
  const isFiltered = after.subdir ?? after.include ?? after.files;
  const root = isFiltered && sameFilter(before, after) && (await scratchRepo.info(treeish))?.id;
  if (!root || !(await scratchRepo.hasWholeTree(before.tree))) return;
  const kept = await listFiles(scratchRepo, after.tree);
  const names = new Set(kept.map(({ path }) => posix.basename(path)));
  const gone = (await listFiles(scratchRepo, before.tree)).filter(({ path }) => !names.has(posix.basename(path)));
  if (gone.length === 0) return;
  const upstream = groupBy(await listFiles(scratchRepo, root), ({ path }) => posix.basename(path));
  const moves = gone.flatMap(({ path }) => {
    // A name that upstream uses twice, such as Makefile, is no sign of a move.
    const [found, twin] = upstream.get(posix.basename(path)) ?? [];
    return found && !twin ? fromRaw(`${path} (now ${found.path})`) : [];
  });
  if (moves.length === 0) return;
  const message = `these files go, since upstream has moved them out of what is vendored: ${listSome(moves)}; to keep them, name them under "files"`;
  warn({ code: 'files-moved-out', package: name, message });
}
