import { inOurLineEnds } from '../../content/line-ends.js';
import { reshape, type Sides } from '../../content/path-map.js';
import { configValue } from '../../git/host/host.js';
import { type MergeInput, mergeFavouring, mergeTrees, unparked } from '../../git/plumbing/merge-trees.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { partOfTree, sharedPlace } from '../../git/plumbing/placed.js';
import { EMPTY_TREE, listFiles } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { Change } from '../../state/plan-format.js';
import { isOfCategory, orFailure } from '../../support/errors.js';
import { fromRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { listSome, shortId } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { type Installed, isUncommitted } from '../decide/plan-changes.js';
import type { OnConflict } from '../goal.js';
import { fetchOwnTrees, fetchPristine, findPristineInHost } from '../observe/pristine.js';
import type { Step } from '../step.js';

/** Whether the step keeps the user's edits, and needs a merge to do so. */
function needsMerge({ localEdits, from, to, discardsEdits }: Change): boolean {
  return localEdits && to !== null && from?.tree !== to.tree && !discardsEdits;
}

/** Fetches what the resolver had no need of: merge bases, and the content of packages to restore. Returns the packages with no base. */
async function fetchTrees(
  context: PlanContext,
  changes: Change[],
  installed: Map<string, Installed>,
): Promise<Set<string>> {
  const committedTrees = (some: Change[]) => some.map(({ name }) => installed.get(name)?.committed?.tree);
  await fetchOwnTrees(context, committedTrees(changes.filter(needsMerge)));
  // The other changes read their old files only for counts and review notes.
  await orFailure(fetchOwnTrees(context, committedTrees(changes.filter((change) => !needsMerge(change)))));
  for (const change of changes)
    if (change.from && change.localEdits && !needsMerge(change))
      await findPristineInHost(context, change.name, change.from);
  const lost = new Set<string>();
  const wanting: Change[] = [];
  await Promise.all(
    changes.map(async (change) => {
      const { name, from, to } = change;
      const writesPristine =
        to &&
        to.tree !== installed.get(name)?.committed?.tree &&
        (from?.tree !== to.tree || change.action === 'reinstall' || change.restore);
      const absent = writesPristine && (from?.tree === to.tree || !(await context.scratchRepo.info(to.tree)));
      if (absent || needsMerge(change)) wanting.push(change);
    }),
  );
  await forEachPackage(context.runtime, 'Finding pristine versions', wanting, async (change) => {
    const { name, from, to } = change;
    if (to && !(change.restore && installed.get(name)?.committed && from?.tree === to.tree))
      await fetchPristine(context, name, to);
    if (!from || !needsMerge(change)) return;
    await fetchPristine(context, name, from).catch((error) => {
      if (!isOfCategory(error, 'unreachable', 'not-there', 'changed')) throw error;
      lost.add(name);
      const message = `the pristine ${versionLabel(from)} that your edits were made to is not in this repository or the cache, so they cannot be told from upstream's changes (${error.message})`;
      context.warn({ code: 'base-missing', package: name, message });
    });
  });
  return lost;
}

async function mergeEdits(
  context: PlanContext,
  step: Step,
  input: MergeInput,
  onConflict: OnConflict | undefined,
): Promise<Step> {
  const merge = await mergeTrees(context.scratchRepo, input);
  const conflicts = [...new Set(merge.stages.map(({ path }) => fromRaw(unparked(path))))];
  const settled = conflicts.length > 0 && (onConflict === 'ours' || onConflict === 'theirs');
  const stops = conflicts.length > 0 && onConflict === 'markers';
  const tree = settled ? await mergeFavouring(context.scratchRepo, input, onConflict) : merge.tree;
  return {
    ...step,
    change: { ...step.change, conflicts },
    conflictEntries: settled ? [] : merge.stages,
    withoutMarkers: stops ? await mergeFavouring(context.scratchRepo, input, 'ours') : undefined,
    result: step.result && { ...step.result, tree },
  };
}

/** A package that becomes shared gives up the files that the user has added to its folder. They stay where they are. */
async function committedFiles(context: PlanContext, { name, from, to }: Change, committed: Placed | undefined) {
  const { scratchRepo } = context;
  if (!committed || !from || from.shared || !to?.shared) return committed;
  await fetchPristine(context, name, from);
  const names = (await listFiles(scratchRepo, from.tree)).map(({ path }) => path);
  return sharedPlace(scratchRepo, {
    ...committed,
    tree: (await partOfTree(scratchRepo, committed.tree, names)) ?? EMPTY_TREE,
  });
}

async function mergeInputOf(
  { scratchRepo, warn }: PlanContext,
  { name, from, to }: { name: string; from: LockEntry; to: LockEntry },
  trees: Sides,
): Promise<MergeInput> {
  const { base, ours, ownMoves } = await reshape(scratchRepo, trees, from, to);
  if (ownMoves.length > 0) {
    const moves = ownMoves.map((paths) => paths.map(fromRaw).join(' to '));
    const message = `files that you have added move with their neighbours: ${listSome(moves, 10)}`;
    warn({ code: 'own-files-moved', package: name, message });
  }
  return inOurLineEnds(scratchRepo, { base, ours, theirs: to.tree });
}

/** Works out the tree that each change ends in. Local edits are merged here, with no file touched. */
export async function buildSteps(
  context: PlanContext,
  changes: Change[],
  installed: Map<string, Installed>,
  onConflict: OnConflict | undefined,
): Promise<Step[]> {
  const lost = await fetchTrees(context, changes, installed);
  const style = changes.some(needsMerge)
    ? configValue(await context.host.settings(), 'merge.conflictstyle')
    : undefined;
  const steps: Step[] = [];
  for (const change of changes) {
    const { name, from, to, localEdits } = change;
    const checkout = installed.get(name)?.checkout;
    const committed = await committedFiles(context, change, installed.get(name)?.committed);
    const discards = change.discardsEdits;
    if (discards) {
      const renamed = !to && changes.some((other) => !other.from && other.to?.remote === from?.remote);
      const advice = renamed ? '; to rename it and keep them, rename its key in the lock as well' : '';
      const kept = shortId(context.head.commit ?? 'HEAD');
      const message = `${to ? 'reinstalling' : 'removing'} ${name} discards its local edits; "espalier diff ${name}" prints them beforehand, and "espalier rollback ${kept} --only ${name}" brings them back${advice}`;
      context.warn({ code: 'edits-discarded', package: name, message });
    }
    const result = to
      ? {
          path: fromRoot(context.project.folder, to.path),
          tree: localEdits && !discards && committed ? committed.tree : to.tree,
        }
      : undefined;
    const step: Step = {
      change: { ...change },
      committed,
      checkout,
      result,
      conflictEntries: [],
      baseMissing: lost.has(name),
      staged: isUncommitted(installed.get(name)),
    };
    if (!needsMerge(change) || !from || !to || !committed) steps.push(step);
    else {
      const trees = { base: lost.has(name) ? EMPTY_TREE : from.tree, ours: committed.tree };
      const input = await mergeInputOf(context, { name, from, to }, trees);
      steps.push(await mergeEdits(context, step, { ...input, style }, onConflict));
    }
  }
  return Promise.all(
    steps.map(async (step) =>
      step.result && step.change.to?.shared
        ? { ...step, result: await sharedPlace(context.scratchRepo, step.result) }
        : step,
    ),
  );
}
