import { inOurIndentation } from '../../content/adaptation/indentation.js';
import { inOurLineEnds } from '../../content/line-ends.js';
import { reshape } from '../../content/path-map.js';
import { configValue } from '../../git/host/host.js';
import type { Merge, MergeInput } from '../../git/plumbing/merge-trees.js';
import { mergeFavouring, mergeTrees, withoutSideSuffix } from '../../git/plumbing/merge-trees.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { KnownNote } from '../../state/plan-format.js';
import { isOfCategory } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { warnOfUnrepeatedEdits } from '../annotate/unrepeated-edits.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { PlannedChange } from '../decide/planned-change.js';
import type { OnConflict } from '../goal.js';
import type { Step } from '../step.js';
import { followRules } from './follow-rules.js';
import { withoutTakenPlaces } from './shared-files.js';
import { findLaterFiles, type Upgrade } from './versions-between.js';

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
  entries: Upgrade,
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

/** The step that carries a package's local edits into another pristine tree. */
export async function mergeEdits(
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
  const conflicts = [...new Set(stages.map(({ path }) => fromRaw(withoutSideSuffix(path))))];
  const result = { path: fromRoot(project.folder, to.path), tree: merged };
  const step = {
    change: { ...change, conflicts, ...(unadaptedLines > 0 && { unadaptedLines }), ...(notes.length > 0 && { notes }) },
    result,
    before: found.standing,
    hasBase: known !== undefined,
  };
  return isSettled ? { ...step, kind: 'merge' } : { ...step, kind: 'conflict', stages, withoutMarkers: settled };
}
