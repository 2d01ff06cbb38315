import { holdIndex } from '../../git/host/hold-index.js';
import { moveRef, readHead } from '../../git/host/host.js';
import { visitedCommits } from '../../git/host/host-history.js';
import { listIndex } from '../../git/host/index-file.js';
import type { FileWrite } from '../../plan/generate/file-write.js';
import type { Step } from '../../plan/step.js';
import { EspalierError } from '../../support/errors.js';
import { toRaw } from '../../support/paths.js';
import { summaryOf } from '../commits/messages.js';
import { writeSpecCommits } from '../commits/write-objects.js';
import type { TransactionContext } from '../context.js';
import { checkHeadUnmoved } from '../publish.js';
import { stageStateFiles } from '../stage-state.js';
import { holdsContent, readStateFile, withdrawMessage } from '../state-files.js';
import { finish } from '../transaction.js';
import { type StateFile, writtenFile } from '../transaction-spec.js';
import { closeJournal, type Journal, writeJournal } from './journal.js';
import { readResolution } from './read-resolution.js';

/** The manifest, lock and generated files that a reset or a stash has taken back to their state before the apply. */
async function findUnstaged({ host }: TransactionContext, { spec, undoEdits }: Journal): Promise<StateFile[]> {
  const index = await listIndex(host);
  return spec.files.flatMap((file) => {
    const idIn = (entries: typeof undoEdits) => entries.find(({ path }) => path === toRaw(file.path))?.id;
    if (idIn(index) === file.entry?.id || idIn(index) !== idIn(undoEdits)) return [];
    const now = readStateFile(host, file.path);
    return { ...file, before: now, after: holdsContent(host, file.path, file.before) ? file.after : now };
  });
}

/** The journal with generated files that were made again. Each keeps what an undo returns it to. */
function withFiles(journal: Journal, fresh: StateFile[]): Journal {
  const files = new Map(journal.spec.files.map((file) => [file.path, file]));
  for (const file of fresh) files.set(file.path, { ...file, before: (files.get(file.path) ?? file).before });
  return { ...journal, spec: { ...journal.spec, files: [...files.values()] } };
}

/** Finishes an apply that stopped on conflicts. A failure returns to the stop, with the user's resolutions intact. */
export async function resume(
  context: TransactionContext,
  stopped: Journal,
  regenerate: (steps: Step[]) => Promise<FileWrite[]>,
): Promise<string[]> {
  const { host, scratchRepo } = context;
  const { head } = stopped;
  await checkHeadUnmoved(host, head);
  const steps = await readResolution(context, stopped.spec);
  // Generated files were made from the conflicted packages, and are made again from the resolved ones.
  const fresh = (await regenerate(steps)).map(
    (write): StateFile => ({ ...writtenFile(scratchRepo, write), commit: 'last' }),
  );
  const unstaged = (await findUnstaged(context, stopped)).filter(
    ({ path }) => !fresh.some((file) => file.path === path),
  );
  const paused = withFiles(stopped, fresh);
  const spec = { ...paused.spec, steps };
  writeJournal(host, paused);
  const unstage = await stageStateFiles(context, head.commit, [...unstaged, ...fresh]);
  let commits: string[] = [];
  try {
    if (spec.commit) commits = await writeSpecCommits(host, head.commit, spec);
    const tip = commits.at(-1);
    writeJournal(host, { ...paused, objects: { ...paused.objects, commits } });
    if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(spec)}` });
    await finish(context, { ...paused, spec });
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
  if (spec.commit) withdrawMessage(host, spec);
  closeJournal(host, paused);
  if (paused.sparse) await holdIndex(host, (index) => index.applySparsePatterns());
  return commits;
}
