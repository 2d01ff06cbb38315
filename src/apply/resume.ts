import { moveRef, readHead } from '../git/host.js';
import { IndexFile, listIndex, underAny } from '../git/index-file.js';
import { MARKER } from '../git/merge-trees.js';
import { entryAt } from '../git/trees.js';
import { foldersOf, type Step, touchesFiles } from '../plan/step.js';
import { EspalierError } from '../support/errors.js';
import { fromRaw, type RawPath, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { TransactionContext } from './context.js';
import { closeJournal, type Journal, writeJournal } from './journal.js';
import { checkHeadUnmoved, summaryOf } from './publish.js';
import { type FileWrite, type StateFile, writtenFile } from './recipe.js';
import { writeRecipe } from './stage.js';
import { stageStateFiles } from './stage-state.js';
import { withdrawMessage } from './state-files.js';
import { conflictPaths, finish, RESUME_HINTS } from './transaction.js';

function refuse(problem: string, paths: RawPath[]): void {
  if (paths.length > 0)
    throw new EspalierError(
      'conflict-pending',
      `${problem}: ${listSome([...new Set(paths)].map(fromRaw), 20)}`,
      RESUME_HINTS,
    );
}

/** The steps, with each package as the user has staged it. */
async function resolvedSteps({ host, bench }: TransactionContext, steps: Step[]): Promise<Step[]> {
  const index = IndexFile.copyOf(host, bench.scratchPath());
  const entries = await listIndex(index.host);
  refuse(
    'conflicts are not resolved yet',
    entries.filter(({ stage }) => stage > 0).map(({ path }) => path),
  );
  const inside = underAny(steps.filter(touchesFiles).flatMap(foldersOf).map(toRaw));
  const { modified, missing } = await index.compareFiles(entries.filter(({ path }) => inside(path)));
  refuse('these files have changed since they were staged', [...modified, ...missing]);

  const conflicted = new Set(conflictPaths(steps));
  const marked: RawPath[] = [];
  for (const { path, id } of entries.filter((entry) => conflicted.has(fromRaw(entry.path)))) {
    if (MARKER.test((await bench.read(id)).toString('latin1'))) marked.push(path);
  }
  refuse('these files still hold conflict markers', marked);

  const root = await index.writeTree();
  return Promise.all(
    steps.map(async (step) => {
      if (!step.result || !touchesFiles(step)) return step;
      const tree = (await entryAt(bench, root, toRaw(step.result.path)))?.id;
      refuse('nothing is left of a package', tree ? [] : [toRaw(step.result.path)]);
      return { ...step, stages: [], result: { ...step.result, tree: tree ?? '' } };
    }),
  );
}

/** Generated files were made from the conflicted packages, and are made again from the resolved ones. */
async function restage({ host, bench }: TransactionContext, paused: Journal, writes: FileWrite[]): Promise<Journal> {
  if (writes.length === 0) return paused;
  const fresh = writes.map((write): StateFile => ({ ...writtenFile(bench, write), commit: 'last' }));
  const files = new Map(paused.recipe.files.map((file) => [file.path, file]));
  for (const file of fresh) files.set(file.path, { ...file, before: (files.get(file.path) ?? file).before });
  const journal = { ...paused, recipe: { ...paused.recipe, files: [...files.values()] } };
  writeJournal(host, journal);
  await stageStateFiles(host, bench, { files: fresh });
  return journal;
}

/** Finishes an apply that stopped on conflicts. A failure returns to the stop, with the user's resolutions intact. */
export async function resume(
  context: TransactionContext,
  stopped: Journal,
  regenerate: (steps: Step[]) => Promise<FileWrite[]>,
): Promise<string[]> {
  const { host } = context;
  const { head } = stopped;
  await checkHeadUnmoved(host, head);
  const steps = await resolvedSteps(context, stopped.recipe.steps);
  const paused = await restage(context, stopped, await regenerate(steps));
  const recipe = { ...paused.recipe, steps };
  const commits = recipe.commit ? await writeRecipe(host, head.commit, recipe) : [];
  const tip = commits.at(-1);
  writeJournal(host, { ...paused, staged: { ...paused.staged, commits } });
  try {
    if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(recipe)}` });
    await finish(context, { ...paused, recipe });
  } catch (error) {
    const shielded = { ...host, shielded: true };
    if (tip && (await readHead(shielded)).commit === tip)
      await moveRef(shielded, head.ref, { from: tip, to: head.commit, reason: 'espalier: undo a failed apply' });
    writeJournal(host, paused);
    if (error instanceof EspalierError)
      error.hints.push(
        'Your resolutions are still staged. Run "espalier apply --continue" again, or "espalier apply --abort".',
      );
    throw error;
  }
  if (tip) await withdrawMessage(host);
  closeJournal(host, paused);
  return commits;
}
