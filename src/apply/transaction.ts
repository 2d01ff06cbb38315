import { ecosystemOf } from '../ecosystems/ecosystems.js';
import type { Head } from '../git/host.js';
import { type Step, touchesFiles } from '../plan/step.js';
import { specOf } from '../state/manifest.js';
import {
  codeOf,
  diskFull,
  EspalierError,
  interrupted,
  messageOf,
  throwIfAborted,
  toEspalierError,
} from '../support/errors.js';
import { fromRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { withBuilds } from './builds.js';
import type { TransactionContext } from './context.js';
import { runHooks } from './hooks.js';
import { closeJournal, type Journal, writeJournal } from './journal.js';
import { publish } from './publish.js';
import { lockAfter, type Recipe } from './recipe.js';
import { isBuiltUpon } from './recover.js';
import { isDiskFull, releaseRoom } from './reserve.js';
import { hasConflicts, type Staged } from './stage.js';
import { undo } from './undo.js';

export function conflictPaths(steps: Step[]): string[] {
  return [
    ...new Set(steps.flatMap(({ stages, result }) => stages.map(({ path }) => `${result?.path}/${fromRaw(path)}`))),
  ];
}

export const RESUME_HINTS = [
  'Resolve each file, "git add" it, and run: espalier apply --continue',
  'To return to the state before: espalier apply --abort',
];

/** What runs once the files are in place. A failure here takes the whole apply back. */
export async function finish(
  context: TransactionContext,
  { recipe: { steps }, finish: { hooks, build } }: Journal,
): Promise<void> {
  const { runtime, project } = context;
  const wantsBuild = (name: string) => {
    const spec = specOf(project.manifest, name);
    return !spec.neverBuild && (build ?? spec.build !== false);
  };
  const names = steps
    .filter((step) => step.result && touchesFiles(step))
    .map(({ change }) => change.name)
    .filter(wantsBuild);
  await withBuilds(context, (await ecosystemOf(project.manifest)).builder, async (builds) => {
    await builds.clearStale(steps);
    await builds.run(lockAfter(project.lock, steps), names);
    builds.hide();
    if (hooks)
      await runHooks(
        runtime,
        project,
        'post',
        steps.map(({ change }) => change),
      );
    throwIfAborted(runtime.signal);
  });
}

/** Undoes a failed transaction, and returns the error to report. */
async function takeBack(
  { runtime, host }: TransactionContext,
  journal: Journal,
  cause: unknown,
): Promise<EspalierError> {
  const full = codeOf(cause) === 'git-failed' && isDiskFull(host);
  const error = runtime.signal?.aborted ? interrupted() : full ? diskFull(messageOf(cause)) : toEspalierError(cause);
  const report = (outcome: string, hints: string[] = []) =>
    new EspalierError(error.code, `${error.message}\n${outcome}`, [...error.hints, ...hints], error.cause);
  try {
    if (await isBuiltUpon({ ...host, shielded: true }, journal)) {
      closeJournal(host, journal);
      return report('The apply was not undone, because its commits have since been built on or shared.', [
        'To take it back with a new commit: espalier rollback',
      ]);
    }
    const saved = await runtime.reporter.stage('Rolling back', () => undo(host, journal));
    if (saved) runtime.reporter.notice(saved);
    return report('The apply was rolled back: the repository is as it was.');
  } catch (failure) {
    return report(`Rolling back failed too: ${messageOf(failure)}`, [
      'Remove the cause, and run "espalier apply" again: it recovers by itself.',
    ]);
  }
}

/** Publishes staged work, wholly or not at all. */
export async function runTransaction(
  context: TransactionContext,
  draft: { head: Head; recipe: Recipe; staged: Staged; checkout: Journal['checkout']; finish: Journal['finish'] },
): Promise<void> {
  const { runtime, host, bench, project } = context;
  const { steps } = draft.recipe;
  if (draft.finish.hooks)
    await runHooks(
      runtime,
      project,
      'pre',
      steps.map(({ change }) => change),
    );
  const open: { journal?: Journal } = {};
  try {
    await runtime.reporter.stage('Checking out', () =>
      publish({ host, bench, signal: runtime.signal }, draft, (journal) => Object.assign(open, { journal })),
    );
    const journal = open.journal as Journal;
    if (hasConflicts(steps)) writeJournal(host, { ...journal, phase: 'paused' });
    else {
      await finish(context, journal);
      closeJournal(host, journal);
      return;
    }
  } catch (error) {
    throw open.journal ? await takeBack(context, open.journal, error) : error;
  } finally {
    releaseRoom(host);
  }
  throw new EspalierError(
    'conflict-pending',
    `local edits conflict, and the conflicts are now in the work tree: ${listSome(conflictPaths(steps), 20)}`,
    RESUME_HINTS,
  );
}
