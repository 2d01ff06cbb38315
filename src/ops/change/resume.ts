import { posix } from 'node:path';
import { exclusively, readJournal, writeJournal } from '../../apply/recovery/journal.js';
import type { Verdict } from '../../apply/recovery/judge-journal.js';
import { readUnknownEntries } from '../../apply/recovery/known-entries.js';
import { recover } from '../../apply/recovery/recover.js';
import { resume } from '../../apply/recovery/resume.js';
import { undo } from '../../apply/recovery/undo.js';
import { operationInTheWay } from '../../git/host/operation.js';
import { signOffTrailer } from '../../git/host/write-commits.js';
import { generateFiles } from '../../plan/generate/generate-files.js';
import { observe } from '../../plan/observe/observe.js';
import type { Step } from '../../plan/step.js';
import type { ExactPlan } from '../../state/plan-format.js';
import { readProject } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import type { ApplyResult } from '../options.js';
import { inSession, inWorkspace, layoutIn } from '../session.js';
import { emptyResult, pushResult } from './execute.js';
import { writePin } from './pin-file.js';
import type { RunOptions } from './preview.js';

function nothingPending(verb: string, verdict: Verdict | undefined): EspalierError {
  if (verdict?.kind === 'waiting') return operationInTheWay(verdict.operation);
  return new EspalierError('nothing-pending', `there is no apply to ${verb}: none has stopped on conflicts`, [
    verb === 'abort'
      ? 'To take back an apply that was committed: espalier rollback'
      : 'Run "espalier plan" to see what is left to do.',
  ]);
}

/** Finishes the whole plan of an apply that stopped on conflicts. */
export function continueApply(options: RunOptions): Promise<ExactPlan & ApplyResult> {
  return inWorkspace(options, (workspace) =>
    exclusively(workspace.host, async () => {
      const { host, runtime } = workspace;
      const wasPaused = readJournal(host)?.phase === 'paused';
      const verdict = await recover(host, runtime.reporter);
      if (wasPaused && verdict?.kind === 'committed') return emptyResult();
      if (verdict?.kind !== 'paused') throw nothingPending('continue', verdict);
      const { journal } = verdict;
      const { spec, finish } = journal;
      const project = readProject(layoutIn({ ...workspace, cwd: posix.join(host.root, posix.dirname(spec.lockPath)) }));
      return inSession(workspace, project, async (session) => {
        const commit = options.commit ?? spec.commit;
        const regenerate = async (steps: Step[]) =>
          generateFiles(session, await observe(session), steps, {
            manifest: project.manifest,
            drop: Boolean(spec.dropLock),
          });
        const trailers = options.signoff ? [await signOffTrailer(host)] : spec.trailers;
        const commits = await resume(
          session,
          {
            ...journal,
            spec: { ...spec, commit, trailers },
            finish: { ...finish, build: options.build ?? finish.build, hooks: finish.hooks && options.hooks !== false },
          },
          regenerate,
        );
        await writePin(session);
        const pushed = commit && (options.push ?? finish.push);
        if (pushed) await pushResult(session);
        return { ...emptyResult(), changes: spec.steps.map(({ change }) => change), commits, staged: !commit, pushed };
      });
    }),
  );
}

/** Returns to the state before an apply that stopped on conflicts, or was killed. */
export function abortApply(options: RunOptions): Promise<void> {
  return inWorkspace(options, ({ host, runtime }) =>
    exclusively(host, async () => {
      const verdict = await recover(host, runtime.reporter);
      if (verdict?.kind === 'interrupted') return;
      if (verdict?.kind !== 'paused') throw nothingPending('abort', verdict);
      const { journal } = verdict;
      // Should this be killed, the next apply must finish the undo and not wait for conflicts.
      writeJournal(host, { ...journal, phase: 'publishing', resolutions: await readUnknownEntries(host, journal) });
      await undo(host, journal, runtime.reporter);
    }),
  );
}
