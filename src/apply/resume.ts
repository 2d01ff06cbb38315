import { moveRef, readHead } from '../git/host.js';
import { visitedCommits } from '../git/host-history.js';
import { listIndex } from '../git/index-file.js';
import type { Step } from '../plan/step.js';
import { EspalierError } from '../support/errors.js';
import { toRaw } from '../support/paths.js';
import type { TransactionContext } from './context.js';
import { holdIndex } from './hold-index.js';
import { closeJournal, type Journal, writeJournal } from './journal.js';
import { summaryOf } from './messages.js';
import { checkHeadUnmoved } from './publish.js';
import { readResolution } from './read-resolution.js';
import { type FileWrite, type StateFile, writtenFile } from './recipe.js';
import { writeRecipe } from './stage.js';
import { stageStateFiles } from './stage-state.js';
import { holdsContent, readStateFile, withdrawMessage } from './state-files.js';
import { finish } from './transaction.js';

/** The manifest, lock and generated files that a reset or a stash has taken back to their state before the apply. */
async function findUnstaged({ host }: TransactionContext, { recipe, undoEdits }: Journal): Promise<StateFile[]> {
  const index = await listIndex(host);
  return recipe.files.flatMap((file) => {
    const idIn = (entries: typeof undoEdits) => entries.find(({ path }) => path === toRaw(file.path))?.id;
    if (idIn(index) === file.entry?.id || idIn(index) !== idIn(undoEdits)) return [];
    const now = readStateFile(host, file.path);
    return { ...file, before: now, after: holdsContent(host, file.path, file.before) ? file.after : now };
  });
}

/** The journal with generated files that were made again. Each keeps what an undo returns it to. */
function withFiles(journal: Journal, fresh: StateFile[]): Journal {
  const files = new Map(journal.recipe.files.map((file) => [file.path, file]));
  for (const file of fresh) files.set(file.path, { ...file, before: (files.get(file.path) ?? file).before });
  return { ...journal, recipe: { ...journal.recipe, files: [...files.values()] } };
}

/** Finishes an apply that stopped on conflicts. A failure returns to the stop, with the user's resolutions intact. */
export async function resume(
  context: TransactionContext,
  stopped: Journal,
  regenerate: (steps: Step[]) => Promise<FileWrite[]>,
): Promise<string[]> {
  const { host, bench } = context;
  const { head } = stopped;
  await checkHeadUnmoved(host, head);
  const steps = await readResolution(context, stopped.recipe);
  // Generated files were made from the conflicted packages, and are made again from the resolved ones.
  const fresh = (await regenerate(steps)).map((write): StateFile => ({ ...writtenFile(bench, write), commit: 'last' }));
  const unstaged = (await findUnstaged(context, stopped)).filter(
    ({ path }) => !fresh.some((file) => file.path === path),
  );
  const paused = withFiles(stopped, fresh);
  const recipe = { ...paused.recipe, steps };
  writeJournal(host, paused);
  const unstage = await stageStateFiles(context, head.commit, [...unstaged, ...fresh]);
  let commits: string[] = [];
  try {
    if (recipe.commit) commits = await writeRecipe(host, head.commit, recipe);
    const tip = commits.at(-1);
    writeJournal(host, { ...paused, staged: { ...paused.staged, commits } });
    if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(recipe)}` });
    await finish(context, { ...paused, recipe });
  } catch (error) {
    const shielded = { ...host, shielded: true };
    const tip = commits.at(-1);
    if (tip && (await readHead(shielded)).commit === tip)
      await moveRef(shielded, head.ref, { from: tip, to: head.commit, reason: 'espalier: undo a failed apply' });
    // A hook may have made commits of its own, and the stop is then over.
    if ((await readHead(shielded)).commit !== head.commit) throw error;
    await unstage();
    // The commit that was taken back is in the reflog, and must not count as the user's.
    writeJournal(host, { ...stopped, reflogLength: (await visitedCommits(shielded)).length });
    if (error instanceof EspalierError)
      error.hints.push(
        'Your resolutions are still staged. Run "espalier apply --continue" again, or "espalier apply --abort".',
      );
    throw error;
  }
  if (recipe.commit) withdrawMessage(host, recipe);
  closeJournal(host, paused);
  if (paused.sparse) await holdIndex(host, (index) => index.applySparsePatterns());
  return commits;
}
