import { readFileSync } from 'node:fs';
import { withBuilds } from '../build/builds.js';
import { stampOf } from '../build/outputs.js';
import type { Head, Host } from '../git/host/host.js';
import { readHead } from '../git/host/host.js';
import { visitedCommits } from '../git/host/host-history.js';
import { listIndex, listStatus } from '../git/host/index-file.js';
import { objectId } from '../git/plumbing/scratch-repo.js';
import { conflictsOf, filesBefore, lockAfter, type Step, scopeOf, touchesFiles } from '../plan/step.js';
import { specOf } from '../state/manifest/manifest.js';
import {
  codeOf,
  diskFull,
  EspalierError,
  interrupted,
  messageOf,
  throwIfAborted,
  toEspalierError,
} from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { fromRaw, onDisk, type RawPath, toRaw } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { hasConflicts, type WrittenObjects } from './commits/write-objects.js';
import type { TransactionContext } from './context.js';
import { hookCalls, runHooks } from './hooks.js';
import { publish } from './publish.js';
import { closeJournal, type Journal, writeJournal } from './recovery/journal.js';
import { judgeByHead } from './recovery/judge-journal.js';
import { isDiskFull, releaseRoom } from './recovery/reserve.js';
import { undo } from './recovery/undo.js';
import { readStateFile } from './state-files.js';
import type { TransactionSpec } from './transaction-spec.js';

export function conflictPaths(steps: Step[]): string[] {
  return [...new Set(conflictsOf(steps).map(({ path }) => fromRaw(path)))];
}

export const RESUME_HINTS = [
  'Resolve each file, "git add" it, and run: espalier apply --continue',
  'To return to the state before: espalier apply --abort',
];

/** What runs once the files are in place. A failure here takes the whole apply back. */
export async function finish(
  context: TransactionContext,
  { spec: { steps }, finish: { hooks, build } }: Journal,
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
  const replaced = steps
    .filter((step) => step.change.from && touchesFiles(step))
    .map((step) => ({
      name: step.change.name,
      before: filesBefore(step),
      after: step.result,
      folders: [step.before.committed, filesBefore(step), step.result].flatMap((place) => place?.path ?? []),
    }));
  await withBuilds(context, (await context.ecosystemOf(project.manifest)).builder, async (builds) => {
    await builds.clearStale(replaced);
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

/** HEAD, the index and the uncommitted files, as a text to compare. Ignored files are not part of it. */
async function fingerprintOf(host: Host, { files, steps }: TransactionSpec): Promise<string> {
  const [head, index, status] = await Promise.all([readHead(host), listIndex(host), listStatus(host)]);
  // An undo may write these and the packages' files again, so their times say nothing.
  const contents = new Map(files.map(({ path }) => [toRaw(path), readStateFile(host, path)]));
  const scope = scopeOf(steps);
  const markOf = (path: RawPath) => {
    const file = onDisk(host.root, path);
    const isRewritten = scope.contains(path) && lstatIfPresent(file)?.isFile();
    return isRewritten ? objectId('blob', readFileSync(file)) : stampOf(host, path);
  };
  const uncommitted = status.map(({ state, path }) => [state, path, contents.has(path) || markOf(path)]);
  return JSON.stringify([head, index.map(({ mode, id, path }) => [mode, id, path]), uncommitted, [...contents]]);
}

/** Says "as it was" only where that has been compared. */
async function describeUndone(host: Host, { spec }: Journal, fingerprint: string | undefined): Promise<string> {
  if (fingerprint === undefined) return 'The apply was rolled back.';
  return fingerprint === (await fingerprintOf(host, spec))
    ? 'The apply was rolled back: the repository is as it was.'
    : 'The apply was rolled back, but something else has changed the repository meanwhile. See "git status".';
}

/** Undoes a failed transaction, and returns the error to report. */
async function takeBack(
  { runtime, host }: TransactionContext,
  { journal, fingerprint }: { journal: Journal; fingerprint: string | undefined },
  cause: unknown,
): Promise<EspalierError> {
  const full = codeOf(cause) === 'git-failed' && isDiskFull(host);
  const error = runtime.signal?.aborted ? interrupted() : full ? diskFull(messageOf(cause)) : toEspalierError(cause);
  const report = (outcome: string, hints: string[] = []) =>
    new EspalierError(error.code, `${error.message}\n${outcome}`, [...error.hints, ...hints], error.cause);
  try {
    const shielded = { ...host, shielded: true };
    const { kind } = await judgeByHead(shielded, journal);
    if (kind !== 'interrupted') {
      closeJournal(host, journal);
      const why =
        kind === 'committed' ? 'its commits have since been built on or shared' : 'something else has moved HEAD';
      return report(`The apply was not undone, because ${why}.`, [
        'See "git status" and "git log". To take it back with a new commit: espalier rollback',
      ]);
    }
    await runtime.reporter.phase('Rolling back', () => undo(host, journal, runtime.reporter));
    return report(await describeUndone(shielded, journal, fingerprint));
  } catch (failure) {
    return report(`Rolling back failed too: ${messageOf(failure)}`, [
      'Remove the cause, and run "espalier apply" again: it recovers by itself.',
    ]);
  }
}

/** Publishes staged work, wholly or not at all. */
export async function runTransaction(
  context: TransactionContext,
  draft: {
    head: Head;
    spec: TransactionSpec;
    objects: WrittenObjects;
    checkout: Journal['checkout'];
    finish: Journal['finish'];
  },
): Promise<void> {
  const { runtime, host, project } = context;
  const { steps } = draft.spec;
  const changes = steps.map(({ change }) => change);
  const hasHooks =
    draft.finish.hooks && [...hookCalls(project, 'pre', changes), ...hookCalls(project, 'post', changes)].length > 0;
  // Only a hook is likely to change something that an undo does not cover. Without one, a status is not worth its time.
  const fingerprint = hasHooks ? await fingerprintOf(host, draft.spec) : undefined;
  if (draft.finish.hooks) await runHooks(runtime, project, 'pre', changes);
  const open: { journal?: Journal } = {};
  try {
    await runtime.reporter.phase('Checking out', () =>
      publish(context, draft, (journal) => Object.assign(open, { journal })),
    );
    const journal = open.journal as Journal;
    if (hasConflicts(steps)) {
      writeJournal(host, { ...journal, phase: 'paused', reflogLength: (await visitedCommits(host)).length });
    } else {
      await finish(context, journal);
      closeJournal(host, journal);
      return;
    }
  } catch (error) {
    throw open.journal ? await takeBack(context, { journal: open.journal, fingerprint }, error) : error;
  } finally {
    releaseRoom(host);
  }
  throw new EspalierError(
    'conflict-pending',
    `local edits conflict, and the conflicts are now in the work tree: ${listSome(conflictPaths(steps), 20)}`,
    open.journal?.sparse ? [...RESUME_HINTS, 'Outside the sparse checkout, use "git add --sparse".'] : RESUME_HINTS,
  );
}
