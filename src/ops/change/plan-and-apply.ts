import { exclusively } from '../../apply/recovery/journal.js';
import { recover } from '../../apply/recovery/recover.js';
import { RESUME_HINTS } from '../../apply/transaction.js';
import { checkNoOperation, operationInTheWay, operationUnderWay } from '../../git/host/operation.js';
import type { Goal } from '../../plan/goal.js';
import { makePlan } from '../../plan/make-plan.js';
import type { ExactPlan, Plan, Warning } from '../../state/plan-format.js';
import { type Project, readProject } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import type { ApplyResult, CommonOptions } from '../options.js';
import { type Frontend, inSession, inWorkspace, layoutIn, type Session, type Workspace } from '../session.js';
import { execute } from './execute.js';
import type { RunOptions } from './preview.js';
import { withoutRecovery } from './preview.js';

/** What a command hands to the planner. */
export interface Preparation {
  goal: Goal;
  /** The project to plan for, where the command has changed the manifest on its way to the goal. */
  project?: Project;
  warnings?: Warning[];
}

export interface Operation {
  /** Default: the manifest and the lock as they are on disk. */
  load?: (workspace: Workspace) => Project | Promise<Project>;
  prepare: (session: Session) => Preparation | Promise<Preparation>;
  duringMerge?: boolean;
}

/** Runs `work` under the apply lock, once any earlier apply is recovered from. */
export function withApplyLock<T>(
  options: CommonOptions & Frontend,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  return inWorkspace(options, (workspace) =>
    exclusively(workspace.host, async () => {
      const verdict = await recover(workspace.host, workspace.runtime.reporter);
      // A transaction would overwrite the journal. Only `repair` works during a merge, and it needs none there.
      if (verdict?.kind === 'waiting' && !(await operationUnderWay(workspace.host)))
        throw operationInTheWay(verdict.operation);
      if (verdict?.kind !== 'paused') return work(workspace);
      throw new EspalierError(
        'apply-unfinished',
        'an earlier apply has stopped on conflicts, and must be finished first',
        RESUME_HINTS,
      );
    }),
  );
}

/** Plans and executes. */
export function planAndApply(
  options: RunOptions,
  { load = (workspace) => readProject(layoutIn(workspace)), prepare, duringMerge }: Operation,
): Promise<ExactPlan & ApplyResult> {
  return (options.dryRun ? withoutRecovery : withApplyLock)(options, async (workspace) => {
    if (!duringMerge) await checkNoOperation(workspace.host);
    // A rebuilt cache makes the session run twice. The same plan is not asked about twice.
    let approved: string | undefined;
    const approve = async ({ changes }: Plan, ask: () => Promise<void>) => {
      const key = JSON.stringify(changes.map(({ name, to, conflicts }) => [name, to, conflicts]));
      if (key !== approved) await ask();
      approved = key;
    };
    const { onConflict, commit, audit, dryRun, diff } = options;
    return inSession(workspace, await load(workspace), async (loaded) => {
      const { goal, project = loaded.project, warnings } = await prepare(loaded);
      const session = { ...loaded, project };
      const purpose = dryRun ? 'show' : 'apply';
      const finished = await makePlan(session, { goal, onConflict, commit, audit, diff, purpose, warnings });
      return execute(session, finished, options, approve);
    });
  });
}
