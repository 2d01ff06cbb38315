import type { Host } from '../../git/host/host.js';
import { walkHistory } from '../../git/host/host-history.js';
import { importObjects, writeCommits } from '../../git/host/write-commits.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placingEdits } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import { conflictsOf, filesBefore, type Step, touchesFiles } from '../../plan/step.js';
import type { TransactionSpec } from '../transaction-spec.js';
import { draftCommits, needsSquash } from './draft-commits.js';
import { FOLDER_TRAILER } from './messages.js';

/** Objects that are in the host, and that nothing points at yet. */
export interface WrittenObjects {
  /** Trees that hold only the packages whose files change, before and after. */
  from: string;
  to: string;
  /** The new pack, without its extension. */
  pack: string;
  /** The branch's new commits, oldest first. None where the changes stay staged. */
  commits: string[];
}

/** Each package's last squash commit, if it still holds the locked tree. Without one, a new chain starts. */
async function findSquashes(
  host: Host,
  head: string | null,
  { history, steps }: TransactionSpec,
): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  const sought = new Map(
    steps
      .filter(needsSquash)
      .flatMap((step) =>
        step.before.committed && step.change.from ? [[step.before.committed.path, step.change] as const] : [],
      ),
  );
  if (history !== 'squash' || !head || sought.size === 0) return found;
  for await (const { id, tree, trailers } of walkHistory(host, head, [
    '-E',
    `--grep=^(git-subtree-dir|${FOLDER_TRAILER}): `,
  ])) {
    const folder = (trailers.get('git-subtree-dir') ?? trailers.get(FOLDER_TRAILER.toLowerCase()) ?? '').replace(
      /\/+$/,
      '',
    );
    const change = sought.get(folder);
    if (change?.from?.tree === tree) found.set(change.name, id);
    if (sought.delete(folder) && sought.size === 0) break;
  }
  return found;
}

export async function writeSpecCommits(
  host: Host,
  head: string | null,
  spec: TransactionSpec,
  imported?: Promise<unknown>,
): Promise<string[]> {
  const specs = draftCommits(spec, head, await findSquashes(host, head, spec));
  const ids = await writeCommits(host, specs, imported);
  return ids.filter((_, index) => specs[index]?.edits[0]?.path !== '');
}

export function hasConflicts(steps: Step[]): boolean {
  return steps.some(({ kind }) => kind === 'conflict');
}

function treeOf(scratchRepo: ScratchRepo, places: (Placed | undefined)[]): Promise<string> {
  return editTree(scratchRepo, EMPTY_TREE, places.flatMap(placingEdits));
}

/** Writes every tree and commit as objects. No ref, index entry or file changes. */
export async function writeObjects(
  host: Host,
  scratchRepo: ScratchRepo,
  head: string | null,
  spec: TransactionSpec,
): Promise<WrittenObjects> {
  const { steps } = spec;
  const touched = steps.filter(touchesFiles);
  const [from, to] = await Promise.all([
    treeOf(scratchRepo, touched.map(filesBefore)),
    treeOf(
      scratchRepo,
      touched.map(({ result }) => result),
    ),
  ]);
  // A squash commit holds the new pristine tree, and `--continue` makes the patch of the edits from it.
  const pristine = steps.flatMap((step) =>
    needsSquash(step) && (spec.history === 'squash' || hasConflicts(steps)) ? (step.change.to?.tree ?? []) : [],
  );
  const pack = importObjects(host, scratchRepo, {
    wanted: [
      from,
      to,
      ...pristine,
      ...spec.files.flatMap(({ entry }) => entry?.id ?? []),
      ...conflictsOf(steps).map(({ id }) => id),
    ],
    present: steps.flatMap(({ before: { committed } }) => (committed && !committed.files ? committed.tree : [])),
  });
  const commits = spec.commit && !hasConflicts(steps) ? writeSpecCommits(host, head, spec, pack) : [];
  // If one fails, the other must not be left running.
  await Promise.allSettled([pack, commits]);
  return { from, to, pack: await pack, commits: await commits };
}
