import { type IndexEntry, IndexFile, listIndex, underAny } from '../git/index-file.js';
import { MARKER } from '../git/merge-trees.js';
import { entryAt } from '../git/trees.js';
import { filesBefore, foldersOf, type Step, touchesFiles } from '../plan/step.js';
import { EspalierError } from '../support/errors.js';
import { fromRaw, type RawPath, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { filesOf, sameFile } from './check-clean.js';
import type { TransactionContext } from './context.js';
import { conflictEntries } from './known-entries.js';
import type { Recipe } from './recipe.js';
import { RESUME_HINTS } from './transaction.js';
import { WorkTree } from './work-tree.js';

function refuse(problem: string, paths: RawPath[], hints = RESUME_HINTS): void {
  if (paths.length > 0)
    throw new EspalierError('conflict-pending', `${problem}: ${listSome([...new Set(paths)].map(fromRaw), 20)}`, hints);
}

/** `git reset` and `git stash` take the apply's other changes out of the index. Committing then would drop them. */
async function refuseUnstaged({ host, bench }: TransactionContext, recipe: Recipe, entries: IndexEntry[]) {
  const steps = recipe.steps.filter(touchesFiles);
  const before = await filesOf(bench, steps.map(filesBefore));
  const after = await filesOf(
    bench,
    steps.map(({ result }) => result),
  );
  const indexed = new Map(entries.map((entry) => [entry.path, entry]));
  const conflicted = new Set(conflictEntries(steps).map(({ path }) => path));
  const changes = [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => !conflicted.has(path) && !sameFile(before.get(path), after.get(path)),
  );
  const undone = changes.filter((path) => sameFile(indexed.get(path), before.get(path)));
  const disk = new WorkTree(host.root);
  refuse(
    'these new files of the apply are no longer staged',
    undone.filter((path) => !indexed.has(path) && disk.stat(path)?.isDirectory() === false),
    ['Stage them with "git add --force", or delete them. Then run: espalier apply --continue'],
  );
  // With the lock still staged there was no reset, and the user has taken these changes back on purpose.
  const lock = recipe.files.find(({ path }) => path === recipe.lockPath);
  if (indexed.get(toRaw(recipe.lockPath))?.id === lock?.entry?.id) return;
  refuse("the index was reset, and upstream's changes to these files are gone", undone, [
    'Bring them back if you stashed them, and "git add" them. Or start again: espalier apply --abort',
    `To go on without them, run "git add ${recipe.lockPath}" first.`,
  ]);
}

/** The steps of a stopped apply, with each package as the user has staged it. */
export async function readResolution(context: TransactionContext, recipe: Recipe): Promise<Step[]> {
  const { host, bench } = context;
  const { steps } = recipe;
  const index = IndexFile.copyOf(host, bench.scratchPath());
  const entries = await listIndex(index.host);
  refuse(
    'conflicts are not resolved yet',
    entries.filter(({ stage }) => stage > 0).map(({ path }) => path),
  );
  const inside = underAny(steps.filter(touchesFiles).flatMap(foldersOf).map(toRaw));
  const { modified, missing } = await index.compareFiles(entries.filter(({ path }) => inside(path)));
  refuse('these files have changed since they were staged', [...modified, ...missing]);
  await refuseUnstaged(context, recipe, entries);

  const conflicted = new Set(conflictEntries(steps).map(({ path }) => path));
  const marked: RawPath[] = [];
  for (const { path, id } of entries.filter((entry) => conflicted.has(entry.path))) {
    if (MARKER.test((await bench.read(id)).toString('latin1'))) marked.push(path);
  }
  refuse('these files still hold conflict markers', marked);

  const root = await index.writeTree();
  return Promise.all(
    steps.map(async (step) => {
      if (!step.result || !touchesFiles(step)) return step;
      const tree = (await entryAt(bench, root, toRaw(step.result.path)))?.id;
      if (tree) return { ...step, stages: [], result: { ...step.result, tree } };
      throw new EspalierError('conflict-pending', `nothing is left of a package: ${step.result.path}`, RESUME_HINTS);
    }),
  );
}
