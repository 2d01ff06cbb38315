import { type IndexEntry, IndexFile, listIndex } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { MARKER } from '../../git/plumbing/merge-trees.js';
import { filesOf, placedIn, sameFile } from '../../git/plumbing/placed.js';
import { conflictsOf, filesBefore, type Step, scopeOf, touchesFiles } from '../../plan/step.js';
import { EspalierError } from '../../support/errors.js';
import { fromRaw, type RawPath, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { TransactionContext } from '../context.js';
import { RESUME_HINTS } from '../transaction.js';
import type { TransactionSpec } from '../transaction-spec.js';

function refuse(problem: string, paths: RawPath[], hints = RESUME_HINTS): void {
  if (paths.length > 0)
    throw new EspalierError('conflict-pending', `${problem}: ${listSome([...new Set(paths)].map(fromRaw), 20)}`, hints);
}

/** `git reset` and `git stash` take the apply's other changes out of the index. Committing then would drop them. */
async function refuseUnstaged({ host, scratchRepo }: TransactionContext, spec: TransactionSpec, entries: IndexEntry[]) {
  const steps = spec.steps.filter(touchesFiles);
  const before = await filesOf(scratchRepo, steps.map(filesBefore));
  const after = await filesOf(
    scratchRepo,
    steps.map(({ result }) => result),
  );
  const indexed = new Map(entries.map((entry) => [entry.path, entry]));
  const conflicted = new Set(conflictsOf(steps).map(({ path }) => path));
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
  const lock = spec.files.find(({ path }) => path === spec.lockPath);
  if (indexed.get(toRaw(spec.lockPath))?.id === lock?.entry?.id) return;
  refuse("the index was reset, and upstream's changes to these files are gone", undone, [
    'Bring them back if you stashed them, and "git add" them. Or start again: espalier apply --abort',
    `To go on without them, run "git add ${spec.lockPath}" first.`,
  ]);
}

/** The steps of a stopped apply, with each package as the user has staged it. */
export async function readResolution(context: TransactionContext, spec: TransactionSpec): Promise<Step[]> {
  const { host, scratchRepo } = context;
  const { steps } = spec;
  const index = IndexFile.copyOf(host, scratchRepo.scratchPath());
  const entries = await listIndex(index.host);
  refuse(
    'conflicts are not resolved yet',
    entries.filter(({ stage }) => stage > 0).map(({ path }) => path),
  );
  const scope = scopeOf(steps.filter(touchesFiles));
  const { modified, missing } = await index.compareFiles(entries.filter(({ path }) => scope.contains(path)));
  refuse('these files have changed since they were staged', [...modified, ...missing]);
  await refuseUnstaged(context, spec, entries);

  const conflicted = new Set(conflictsOf(steps).map(({ path }) => path));
  const marked: RawPath[] = [];
  for (const { path, id } of entries.filter((entry) => conflicted.has(entry.path))) {
    if (MARKER.test((await scratchRepo.read(id)).toString('latin1'))) marked.push(path);
  }
  refuse('these files still hold conflict markers', marked);

  const root = await index.writeTree();
  return Promise.all(
    steps.map(async (step): Promise<Step> => {
      if (step.kind === 'clear' || !touchesFiles(step)) return step;
      const { path, files } = step.result;
      const owned =
        files && [...files, ...(step.kind === 'conflict' ? step.stages : [])].map((file) => fromRaw(file.path));
      const result = await placedIn(scratchRepo, root, path, owned);
      const { change, before } = step;
      if (result && step.kind === 'conflict') return { kind: 'merge', change, before, result, hasBase: step.hasBase };
      if (result) return { ...step, result };
      throw new EspalierError('conflict-pending', `nothing is left of a package: ${step.result.path}`, RESUME_HINTS);
    }),
  );
}
