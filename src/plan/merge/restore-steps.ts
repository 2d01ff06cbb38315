import { mergeTrees } from '../../git/plumbing/merge-trees.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { filesOf, placedIn, sameFile, sharedPlace } from '../../git/plumbing/placed.js';
import { editTree } from '../../git/plumbing/trees.js';
import { firstOverlap } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { Change } from '../../state/plan-format.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw, pathFrom, type RawPath, toRaw } from '../../support/paths.js';
import { shortId } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { restoringChange } from '../decide/given-state.js';
import type { Installed } from '../decide/plan-changes.js';
import { hasLocalEdits, isUncommitted, orderChanges } from '../decide/plan-changes.js';
import type { RestoreGoal } from '../goal.js';
import type { Observed } from '../observe/observe.js';
import { fetchOwnTrees, findPristineInHost } from '../observe/pristine.js';
import type { Step } from '../step.js';
import { lockAfter } from '../step.js';

/** Whether the package has edits now that its earlier self lacks. */
async function dropsEdits(
  context: PlanContext,
  name: string,
  now: Installed | undefined,
  entry: LockEntry | undefined,
  result: Placed | undefined,
): Promise<boolean> {
  if (!now?.committed || !hasLocalEdits(now) || now.committed.tree === result?.tree) return false;
  const { scratchRepo } = context;
  if (!entry || !(await findPristineInHost(context, name, now.entry)) || !(await scratchRepo.hasWholeTree(entry.tree)))
    return true;
  return (
    (await mergeTrees(scratchRepo, { base: now.entry.tree, ours: now.committed.tree, theirs: entry.tree })).tree !==
    result?.tree
  );
}

/** A shared package's files, with those that it has given up since and gets back just as they lie. */
async function withRegainedFiles(
  { scratchRepo, head }: PlanContext,
  committed: Placed | undefined,
  result: Placed | undefined,
): Promise<Placed | undefined> {
  if (!committed?.files || result?.path !== committed.path) return committed;
  const earlier = await filesOf(scratchRepo, [result]);
  const inFolder = (path: RawPath) => pathFrom(toRaw(result.path), path);
  const names = [...earlier.keys()].map(inFolder).map(fromRaw);
  const lying = await filesOf(scratchRepo, [await placedIn(scratchRepo, head.commit, result.path, names)]);
  const regained = [...lying.values()].filter((file) => sameFile(file, earlier.get(file.path)));
  const tree = await editTree(
    scratchRepo,
    committed.tree,
    regained.map((file) => [inFolder(file.path), file]),
  );
  return sharedPlace(scratchRepo, { path: committed.path, tree });
}

async function stepBack(
  context: PlanContext,
  change: Change,
  now: Installed | undefined,
  goal: RestoreGoal,
): Promise<Step> {
  const { name } = change;
  const { entry, files } = present(goal.packages.get(name), `the earlier state of ${name}`);
  await fetchOwnTrees(context, [files?.tree, hasLocalEdits(now) ? now?.committed?.tree : undefined]);
  const pristineMissing =
    entry && entry.tree !== files?.tree && !(await findPristineInHost(context, name, entry, goal.commit));
  const discardsEdits = await dropsEdits(context, name, now, entry, files);
  if (discardsEdits) {
    const message = `the rollback discards the local edits made to ${name} since then; they stay in the history, at ${shortId(context.head.commit ?? 'HEAD')}`;
    context.warn({ code: 'edits-discarded', package: name, message });
  }
  return {
    change: discardsEdits ? { ...change, discardsEdits } : change,
    committed: await withRegainedFiles(context, now?.committed, files),
    checkout: now?.checkout,
    result: files,
    conflictEntries: [],
    staged: isUncommitted(now),
    returning: true,
    pristineMissing,
  };
}

/** The steps that take packages back to an earlier state, with the files that they had then. */
export async function restoreSteps(context: PlanContext, { installed }: Observed, goal: RestoreGoal): Promise<Step[]> {
  const { lock, folder } = context.project;
  const changes = [...goal.packages].flatMap(
    ([name, wanted]) => restoringChange(name, installed.get(name), wanted) ?? [],
  );
  const after = lockAfter(
    lock,
    changes.map((change) => ({ change })),
  );
  const overlap = firstOverlap(after, folder);
  if (overlap) throw new EspalierError('path-overlap', overlap.message, ['Roll back both packages together.']);
  const steps: Step[] = [];
  for (const change of orderChanges(changes, { before: lock, after }))
    steps.push(await stepBack(context, change, installed.get(change.name), goal));
  return steps;
}
