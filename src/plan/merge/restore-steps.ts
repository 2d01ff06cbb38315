import type { Placed } from '../../git/plumbing/placed.js';
import { filesAt, filesOf, placeFiles, sameFile } from '../../git/plumbing/placed.js';
import { firstOverlap } from '../../state/check-values.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { toRaw } from '../../support/paths.js';
import { shortId } from '../../support/text.js';
import { findDiscardedEdits, warnOfDiscardedEdits } from '../annotate/discarded-edits.js';
import type { PlanContext } from '../context.js';
import { headTreeOf } from '../context.js';
import { restoringChange } from '../decide/given-state.js';
import type { Installed } from '../decide/plan-changes.js';
import { hasLocalEdits, orderChanges } from '../decide/plan-changes.js';
import type { PlannedChange } from '../decide/planned-change.js';
import type { RestoreGoal } from '../goal.js';
import type { Observed } from '../observe/observe.js';
import { fetchOwnTrees } from '../observe/pristine.js';
import type { Standing } from '../standing.js';
import { ABSENT, standingOf } from '../standing.js';
import type { Step } from '../step.js';
import { lockAfter } from '../step.js';

/**
 * Adds to a shared package's standing the files that it owned earlier and owns again after the rollback. Such a file
 * counts only if it is still exactly as it was.
 */
async function withRegainedFiles(context: PlanContext, standing: Standing, result: Placed): Promise<Standing> {
  const { scratchRepo } = context;
  if (standing.kind !== 'present' || !standing.committed.files || standing.checkout !== standing.committed)
    return standing;
  const own = await filesOf(scratchRepo, [standing.committed]);
  const earlier = await filesOf(scratchRepo, [result]);
  const places = new Map([...earlier.keys()].filter((path) => !own.has(path)).map((path) => [path, path]));
  const inHead = await filesAt(scratchRepo, await headTreeOf(context), places);
  const regained = [...inHead.values()].filter((file) => sameFile(file, earlier.get(file.path)));
  return standingOf(await placeFiles(scratchRepo, [...own.values(), ...regained], toRaw(standing.committed.path)));
}

async function stepBack(
  context: PlanContext,
  given: PlannedChange,
  now: Installed | undefined,
  goal: RestoreGoal,
): Promise<Step> {
  const { name } = given;
  const { entry, files } = present(goal.packages.get(name), `the earlier state of ${name}`);
  await fetchOwnTrees(context, [files?.tree, hasLocalEdits(now) ? now?.standing.committed?.tree : undefined]);
  const isEdited = entry && files && entry.tree !== files.tree;
  const mayDiscard = now && hasLocalEdits(now) && now.tree !== files?.tree;
  // Without the earlier pristine tree, edits that are kept cannot be told from edits that are lost.
  const reach = mayDiscard ? 'upstream' : 'repository';
  const pristine = isEdited ? await context.pristine.find(name, entry, { reach, commit: goal.commit }) : undefined;
  const earlier = files && { tree: files.tree, pristine: pristine ? pristine.tree : entry?.tree };
  const lost = mayDiscard ? await findDiscardedEdits(context, name, now, earlier) : undefined;
  const discardsEdits = now && lost && lost.written.length + lost.deleted.length > 0;
  if (discardsEdits)
    warnOfDiscardedEdits(context, { name, entry: now.entry }, lost, {
      what: 'the rollback',
      advice: `they stay in the history, at ${shortId(context.head.commit ?? 'HEAD')}`,
    });
  const change = discardsEdits ? { ...given, discardsEdits } : given;
  const before = now?.standing ?? ABSENT;
  if (!files) return { kind: 'clear', change, before, result: undefined };
  const hasPristine = !pristine || pristine.kind === 'whole';
  return {
    kind: 'return',
    change,
    before: await withRegainedFiles(context, before, files),
    result: files,
    hasPristine,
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
