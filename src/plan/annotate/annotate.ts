import { formatDiff } from '../../git/plumbing/diff-trees.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placingEdits } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { EMPTY_TREE, editTree, listFiles } from '../../git/plumbing/trees.js';
import { findNotes } from '../../review/find-notes.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { specOf } from '../../state/manifest/manifest.js';
import type { Change } from '../../state/plan-format.js';
import type { PlanContext } from '../context.js';
import type { PlanRequest } from '../goal.js';
import type { Observed } from '../observe/observe.js';
import type { Step } from '../step.js';
import type { EarlyReview } from './early-review.js';

/** What a step does to the repository's files. */
export async function diffOfStep(scratchRepo: ScratchRepo, { before: { committed }, result }: Step): Promise<string> {
  const inPlace = (placed: Placed | undefined) => editTree(scratchRepo, EMPTY_TREE, placingEdits(placed));
  return (await formatDiff(scratchRepo.repo, await inPlace(committed), await inPlace(result), 'review')).toString();
}

type Counts = Pick<Change, 'stats' | 'editedFiles'>;

/** Counts are a courtesy. A clone that lacks the old files still gets its plan. */
async function countLines(
  context: PlanContext,
  steps: Step[],
  { installed }: Observed,
  early: EarlyReview,
): Promise<Counts[]> {
  const { scratchRepo, pristine } = context;
  // Asked all at once, so that the answers do not queue behind the files that the review reads.
  const wanted = await Promise.all(
    steps.map(async ({ change: { name, from, to, localEdits } }) => {
      const upstream = to && to.tree !== from?.tree ? to.tree : undefined;
      const edited = localEdits ? installed.get(name)?.tree : undefined;
      if (!from || !(upstream ?? edited)) return undefined;
      const base = edited
        ? (await pristine.find(name, from, { reach: 'repository' })).tree
        : (await scratchRepo.info(from.tree))?.id;
      return base ? { base, upstream, edited } : undefined;
    }),
  );
  const pairs = wanted.flatMap((trees) =>
    trees
      ? [trees.upstream, trees.edited].flatMap((tree): [string, string][] => (tree ? [[trees.base, tree]] : []))
      : [],
  );
  const counted = await early.count(pairs).catch(() => []);
  const byPair = new Map(counted.map((stats, index) => [pairs[index]?.join(), stats]));
  return wanted.map((trees) => {
    const stats = byPair.get([trees?.base, trees?.upstream].join());
    const edits = byPair.get([trees?.base, trees?.edited].join());
    return { ...(stats && { stats }), ...(edits && { editedFiles: edits.files }) };
  });
}

/** The steps with counts and review notes. A saved plan has been looked at, and keeps the notes that it had. */
export async function withCountsAndNotes(
  context: PlanContext,
  { steps, observed, early }: { steps: Step[]; observed: Observed; early: EarlyReview },
  { goal, fetchesCommits = false }: PlanRequest,
): Promise<Step[]> {
  if (steps.length === 0) return steps;
  const { manifest, lock } = context.project;
  const saved = goal.kind === 'saved' ? goal.plan : undefined;
  const changes = steps.map(({ change }) => change);
  const [notes, counts, sizes] = await Promise.all([
    saved
      ? changes.map((change) => saved.changes.find(({ name }) => name === change.name)?.notes)
      : findNotes(context, lock, { manifest, changes, fetchesCommits }),
    countLines(context, steps, observed, early),
    Promise.all(
      changes.map(async ({ from, to }) =>
        to && !from ? { fileCount: (await listFiles(context.scratchRepo, to.tree)).length } : {},
      ),
    ),
  ]);
  return steps.map((step, index) => {
    const all = [...(saved ? [] : (step.change.notes ?? [])), ...(notes[index] ?? [])];
    return {
      ...step,
      change: { ...step.change, ...counts[index], ...sizes[index], ...(all.length > 0 && { notes: all }) },
    };
  });
}

/** Marks the changes to review. Content that was accepted before, as in a saved plan or a rollback, needs `--audit`. */
export function withAuditMarks(manifest: Manifest, steps: Step[], { goal, audit }: PlanRequest): Step[] {
  return steps.map((step) => {
    const { name, from, to } = step.change;
    const isAudited = audit ?? (goal.kind === 'manifest' && specOf(manifest, name).audit);
    return isAudited && to && from?.tree !== to.tree ? { ...step, change: { ...step.change, audit: true } } : step;
  });
}

export async function withDiffs(scratchRepo: ScratchRepo, steps: Step[]): Promise<Step[]> {
  const described: Step[] = [];
  for (const step of steps)
    described.push({ ...step, change: { ...step.change, diff: await diffOfStep(scratchRepo, step) } });
  return described;
}
