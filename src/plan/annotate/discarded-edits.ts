import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { mergeFavouring } from '../../git/plumbing/merge-trees.js';
import { EMPTY_TREE, listFiles } from '../../git/plumbing/trees.js';
import { lockedPath } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';

/**
 * The edited files whose edits are lost if a package becomes `next`, by their names in it. `next` is an earlier state,
 * which may have had the same edits. Where the pristine version is not at hand, any file that differs may be one.
 */
export async function findDiscardedEdits(
  { scratchRepo, pristine }: PlanContext,
  name: string,
  { entry, tree = EMPTY_TREE }: Installed,
  next?: { tree: string; pristine: string | undefined },
): Promise<{ written: RawPath[]; deleted: RawPath[] }> {
  const { repo } = scratchRepo;
  const base = (await pristine.find(name, entry, { reach: 'repository' })).tree;
  const edits = base === undefined ? undefined : await diffTrees(repo, base, tree);
  const edited = edits && new Set(edits.map(({ path }) => path));
  const present = new Set((await listFiles(scratchRepo, tree)).map(({ path }) => path));
  const carried =
    base && next?.pristine
      ? await mergeFavouring(scratchRepo, { base, ours: tree, theirs: next.pristine }, 'ours')
      : tree;
  const changes = edits && !next ? edits : await diffTrees(repo, carried, next?.tree ?? EMPTY_TREE);
  // An edit may have been carried to the name that upstream used before.
  const lost = changes.filter(({ path, from }) => !edited || edited.has(path) || (from && !present.has(path)));
  const isDeletion = ({ path, from }: (typeof lost)[number]) => !present.has(path) && (!next || !from);
  return {
    written: lost.filter((change) => !isDeletion(change)).map(({ path }) => path),
    deleted: lost.filter(isDeletion).map(({ path }) => path),
  };
}

/** `what` says what discards the edits, and `advice` how to get them back. */
export function warnOfDiscardedEdits(
  { project, warn }: PlanContext,
  { name, entry }: { name: string; entry: LockEntry },
  { written, deleted }: { written: RawPath[]; deleted: RawPath[] },
  { what, advice }: { what: string; advice: string },
): void {
  const inPackage = (paths: RawPath[]) => paths.map(fromRaw);
  const lists = [
    ...(written.length > 0 ? [`to ${inPackage(written).join(', ')}`] : []),
    ...(deleted.length > 0 ? [`the deletion of ${listSome(inPackage(deleted), 10)}`] : []),
  ];
  const files = inPackage([...written, ...deleted]).map((file) => lockedPath(project.folder, entry, file));
  warn({
    code: 'edits-discarded',
    package: name,
    message: `${what} discards its local edits (${lists.join('; ')}); ${advice}`,
    files,
  });
}
