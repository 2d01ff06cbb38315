import { replaceInTree } from '../../content/adaptation/adapt-tree.js';
import { underOtherRules } from '../../content/adaptation/carry-edits.js';
import { inOurIndentation } from '../../content/adaptation/indentation.js';
import { upstreamTree } from '../../content/build-content.js';
import { inOurLineEnds } from '../../content/line-ends.js';
import { type BaseAndOurs, reshape, sourcePathsOf } from '../../content/path-map.js';
import { configValue } from '../../git/host/host.js';
import type { Merge, MergeInput } from '../../git/plumbing/merge-trees.js';
import { mergeFavouring, mergeTrees, withoutSideSuffix } from '../../git/plumbing/merge-trees.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import { originOf } from '../../sources/origin.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { KnownNote } from '../../state/plan-format.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import { sameRules } from '../../state/replace-rule.js';
import { EspalierError, isOfCategory, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { warnOfUnrepeatedEdits } from '../annotate/unrepeated-edits.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import type { PlannedChange } from '../decide/planned-change.js';
import type { OnConflict } from '../goal.js';
import type { Step } from '../step.js';
import { withoutTakenPlaces } from './shared-files.js';
import { findLaterFiles, type UpgradeEntries } from './versions-between.js';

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

/**
 * The pristine tree of the locked version under other `replace` rules. If rules were only added, upstream is not
 * needed.
 */
async function baseWithRules(context: PlanContext, name: string, from: LockEntry, base: string, rules: ReplaceRule[]) {
  const old = from.replace ?? [];
  if (sameRules(old, rules.slice(0, old.length)))
    return (await replaceInTree(context.scratchRepo, base, rules.slice(old.length), sourcePathsOf(from))).tree;
  const origin = originOf(name, from, context.project.manifest.packages.get(name));
  const tree = await orFailure(upstreamTree(context, { ...from, replace: rules }, origin));
  return tree instanceof EspalierError ? undefined : tree;
}

/**
 * The base and the user's side of a merge, as they would be if the new rules had always applied. An edit that a rule
 * now makes is no longer an edit.
 */
async function followRules(
  context: PlanContext,
  { name, from, to }: UpgradeEntries,
  sides: BaseAndOurs,
): Promise<BaseAndOurs> {
  if (sameRules(from.replace, to.replace)) return sides;
  const ruled = await baseWithRules(context, name, from, sides.base, to.replace ?? []);
  // Without it, the change of rules is merged as any other change of upstream's.
  return ruled === undefined ? sides : underOtherRules(context.scratchRepo, { ...sides, ruled });
}

/** Merges, using the user's line ends and indentation. Upstream's history is looked at only after a conflict. */
async function merge(
  context: PlanContext,
  entries: UpgradeEntries,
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
  const foundBase = await findBase(context, name, found.entry);
  const entries = { name, from: found.entry, to };
  const locked = { base: foundBase ?? EMPTY_TREE, ours: present(found.tree, 'the edited files') };
  const sides = foundBase ? await followRules(context, entries, locked) : locked;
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
    hasBase: foundBase !== undefined,
  };
  return isSettled ? { ...step, kind: 'merge' } : { ...step, kind: 'conflict', stages, withoutMarkers: settled };
}
