import { inOurIndentation } from '../../content/adaptation/indentation.js';
import { inOurLineEnds } from '../../content/line-ends.js';
import { reshape } from '../../content/path-map.js';
import { configValue } from '../../git/host/host.js';
import type { Merge, MergeInput } from '../../git/plumbing/merge-trees.js';
import { mergeFavouring, mergeTrees, unparked } from '../../git/plumbing/merge-trees.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { Change, KnownNote } from '../../state/plan-format.js';
import { isOfCategory, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { listSome, shortId } from '../../support/text.js';
import { findDiscardedEdits, warnOfDiscardedEdits } from '../annotate/discarded-edits.js';
import { warnOfUnrepeatedEdits } from '../annotate/unrepeated-edits.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { PlannedChange } from '../decide/planned-change.js';
import type { OnConflict } from '../goal.js';
import { fetchOwnTrees } from '../observe/pristine.js';
import { ABSENT } from '../standing.js';
import type { Step } from '../step.js';
import { followRules } from './follow-rules.js';
import { withOwnedFiles, withoutTakenPlaces } from './shared-files.js';
import { findLaterFiles } from './versions-between.js';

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

/** The version that the edits were made to, if it can be had. */
async function findBase({ pristine, warn }: PlanContext, name: string, from: LockEntry): Promise<string | undefined> {
  const base = await pristine.find(name, from, { reach: 'upstream' });
  if (base.kind !== 'missing') return base.tree;
  const failure = present(base.failure, "upstream's answer");
  if (!isOfCategory(failure, 'unreachable', 'not-there', 'changed')) throw failure;
  const message = `the pristine ${versionLabel(from)} that your edits were made to is not in this repository or the cache, so they cannot be told from upstream's changes (${failure.message})`;
  warn({ code: 'base-missing', package: name, message });
  return undefined;
}

/** Merges in the user's line ends and indentation. Upstream's history is looked at only after a conflict. */
async function merge(
  context: PlanContext,
  entries: { name: string; from: LockEntry; to: LockEntry },
  sides: MergeInput,
): Promise<Merge & { input: MergeInput; notes: KnownNote[] }> {
  const { scratchRepo, host } = context;
  const style = configValue(await host.settings(), 'merge.conflictstyle');
  const input = { ...(await inOurIndentation(scratchRepo, await inOurLineEnds(scratchRepo, sides))), style };
  const first = await mergeTrees(scratchRepo, input);
  const later = first.stages.length > 0 ? await findLaterFiles(context, entries, input) : [];
  if (later.length === 0) return { ...first, input, notes: [] };
  const files = later.map(([path]) => fromRaw(path));
  const message = `what these files have from versions between the two is upstream's, and follows the upgrade: ${listSome(files)}`;
  const second = { ...input, base: await editTree(scratchRepo, input.base, later) };
  return {
    ...(await mergeTrees(scratchRepo, second)),
    input: second,
    notes: [{ code: 'later-changes', message, files }],
  };
}

async function mergeEdits(
  context: PlanContext,
  change: PlannedChange & { to: LockEntry },
  found: Installed,
  onConflict: OnConflict | undefined,
): Promise<Step> {
  const { scratchRepo, project, warn } = context;
  const { name, to } = change;
  const known = await findBase(context, name, found.entry);
  const entries = { name, from: found.entry, to };
  const locked = { base: known ?? EMPTY_TREE, ours: present(found.tree, 'the edited files') };
  const sides = known ? await followRules(context, entries, locked) : locked;
  const { base, ours, ownMoves } = await reshape(scratchRepo, sides, found.entry, to);
  if (ownMoves.length > 0) {
    const moves = ownMoves.map((paths) => paths.map(fromRaw).join(' to '));
    const message = `files that you have added move with their neighbours: ${listSome(moves, 10)}`;
    warn({ code: 'own-files-moved', package: name, message });
  }
  const theirs = await withoutTakenPlaces(context, change, found, { base, ours });
  const { input, tree, stages, notes } = await merge(context, entries, { base, ours, theirs });
  const winner = onConflict === 'theirs' ? 'theirs' : 'ours';
  const settled = stages.length === 0 ? tree : await mergeFavouring(scratchRepo, input, winner);
  const isSettled = stages.length === 0 || onConflict === 'ours' || onConflict === 'theirs';
  const merged = isSettled ? settled : tree;
  const unadaptedLines = await warnOfUnrepeatedEdits(context, entries, { base: input.base, ours, merged });
  const conflicts = [...new Set(stages.map(({ path }) => fromRaw(unparked(path))))];
  const result = { path: fromRoot(project.folder, to.path), tree: merged };
  const step = {
    change: { ...change, conflicts, ...(unadaptedLines > 0 && { unadaptedLines }), ...(notes.length > 0 && { notes }) },
    result,
    before: found.standing,
    hasBase: known !== undefined,
  };
  return isSettled ? { ...step, kind: 'merge' } : { ...step, kind: 'conflict', stages, withoutMarkers: settled };
}

async function stepFor(
  context: PlanContext,
  change: PlannedChange,
  found: Installed | undefined,
  onConflict: OnConflict | undefined,
): Promise<Step> {
  const { name, to } = change;
  const before = found?.standing ?? ABSENT;
  if (!to) return { kind: 'clear', change, before, result: undefined };
  if (found && needsMerge(change)) return mergeEdits(context, { ...change, to }, found, onConflict);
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
