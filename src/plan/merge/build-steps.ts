import { EMPTY_TREE } from '../../git/plumbing/trees.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import { fromRoot } from '../../state/check-values.js';
import type { Change } from '../../state/plan-format.js';
import { orFailure } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import { shortId } from '../../support/text.js';
import { findDiscardedEdits, warnOfDiscardedEdits } from '../annotate/discarded-edits.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { PlannedChange } from '../decide/planned-change.js';
import type { OnConflict } from '../goal.js';
import { fetchOwnTrees } from '../observe/pristine.js';
import { ABSENT } from '../standing.js';
import type { Step } from '../step.js';
import { mergeEdits } from './merge-edits.js';
import { withOwnedFiles, withoutTakenPlaces } from './shared-files.js';

function keepsEdits({ localEdits, to, discardsEdits }: Change): boolean {
  return localEdits && to !== null && !discardsEdits;
}

function needsMerge(change: Change): boolean {
  return keepsEdits(change) && change.from?.tree !== change.to?.tree;
}

/** Fetches what the resolver had no need of: the user's files in a partial clone, and pristine files to write. */
async function fetchTrees(context: PlanContext, changes: Change[], installed: Map<string, Installed>): Promise<void> {
  const committedTrees = (some: Change[]) => some.map(({ name }) => installed.get(name)?.standing.committed?.tree);
  await fetchOwnTrees(context, committedTrees(changes.filter(needsMerge)));
  // The other changes read their old files only for counts and review notes.
  await orFailure(fetchOwnTrees(context, committedTrees(changes.filter((change) => !needsMerge(change)))));
  const wanted = await Promise.all(
    changes.map(async (change) => {
      const { name, from, to } = change;
      if (!to || to.tree === installed.get(name)?.tree || (keepsEdits(change) && !needsMerge(change))) return [];
      const wasResolved = from?.tree !== to.tree && !needsMerge(change) && (await context.scratchRepo.info(to.tree));
      return wasResolved ? [] : { name, entry: to };
    }),
  );
  await forEachPackage(context.runtime, 'Finding pristine versions', wanted.flat(), async ({ name, entry }) =>
    insistOnWhole(await context.pristine.find(name, entry, { reach: 'upstream' })),
  );
}

async function stepFor(
  context: PlanContext,
  change: PlannedChange,
  found: Installed | undefined,
  onConflict: OnConflict | undefined,
): Promise<Step> {
  const before = found?.standing ?? ABSENT;
  if (change.action === 'remove') return { kind: 'clear', change, before, result: undefined };
  const { name, to } = change;
  if (found && needsMerge(change)) return mergeEdits(context, change, found, onConflict);
  const path = fromRoot(context.project.folder, to.path);
  const sides = { base: to.tree, ours: found?.tree ?? EMPTY_TREE };
  if (keepsEdits(change)) {
    const { kind } = await context.pristine.find(name, to, { reach: 'repository' });
    if (found && kind !== 'missing') await withoutTakenPlaces(context, { name, to }, found, sides);
    return { kind: 'place', change, before, result: { path, tree: sides.ours }, hasPristine: kind === 'whole' };
  }
  const isSameVersion = found?.entry.tree === to.tree && found.tree !== to.tree;
  const tree = isSameVersion ? await withoutTakenPlaces(context, { name, to }, found, sides) : to.tree;
  return { kind: 'place', change, before, result: { path, tree }, hasPristine: true };
}

async function warnOfDiscards(context: PlanContext, changes: Change[], { name, from, to }: Change, found: Installed) {
  const isRenamed = !to && changes.some((other) => !other.from && other.to?.remote === from?.remote);
  const renaming = isRenamed ? '; to rename it and keep them, rename its key in the lock as well' : '';
  const kept = shortId(context.head.commit ?? 'HEAD');
  warnOfDiscardedEdits(context, { name, entry: found.entry }, await findDiscardedEdits(context, name, found), {
    what: `${to ? 'reinstalling' : 'removing'} ${name}`,
    advice: `"espalier diff ${name}" prints them beforehand, and "espalier rollback ${kept} --only ${name}" brings them back${renaming}`,
  });
}

/** Works out the tree that each change ends in. Local edits are merged here, with no file touched. */
export async function buildSteps(
  context: PlanContext,
  changes: PlannedChange[],
  installed: Map<string, Installed>,
  onConflict: OnConflict | undefined,
): Promise<Step[]> {
  await fetchTrees(context, changes, installed);
  const steps: Step[] = [];
  for (const change of changes) {
    const found = installed.get(change.name);
    if (found && change.discardsEdits) await warnOfDiscards(context, changes, change, found);
    steps.push(await withOwnedFiles(context, await stepFor(context, change, found, onConflict)));
  }
  return steps;
}
