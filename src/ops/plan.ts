import { checkClean } from '../apply/check-clean.js';
import { isApplyRunning, type Journal, readJournal } from '../apply/journal.js';
import { judgeJournal } from '../apply/judge-journal.js';
import { type Host, readHead } from '../git/host.js';
import { IndexFile } from '../git/index-file.js';
import type { Plan, Warning } from '../state/plan-format.js';
import { type Project, readProject } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { addDiffs, markAudits } from './change-diffs.js';
import type { PlanOptions } from './options.js';
import { type Prepared, preparePlan } from './prepare-plan.js';
import { type Frontend, inSession, inWorkspace, layoutIn, type Session, type Workspace } from './session.js';

async function describeJournal(host: Host, journal: Journal): Promise<Warning | undefined> {
  if (isApplyRunning(host))
    return { code: 'apply-running', message: 'an apply is running in this work tree, so this plan may be out of date' };
  const { kind } = await judgeJournal(host, journal);
  if (kind === 'interrupted') {
    return {
      code: 'apply-interrupted',
      message: 'an apply was interrupted and left its journal; the next "espalier apply" recovers by itself',
    };
  }
  const message =
    'an apply has stopped on conflicts; finish it with "espalier apply --continue", or undo it with "espalier apply --abort"';
  return kind === 'paused' ? { code: 'conflict-pending', message } : undefined;
}

export async function unfinishedApply(host: Host): Promise<Warning | undefined> {
  const journal = readJournal(host);
  return journal && describeJournal(host, journal);
}

/** The project as the next apply will find it: an unfinished one's lock is set aside. */
export async function readSettledProject(workspace: Workspace): Promise<{ project: Project; unfinished?: Warning }> {
  const { host } = workspace;
  const layout = layoutIn(workspace);
  const journal = readJournal(host);
  const unfinished = journal && (await describeJournal(host, journal));
  const lock = journal?.recipe.files.find(({ path }) => path === layout.lockPath);
  if (!unfinished || !lock || (await readHead(host)).commit === journal.staged.commits.at(-1))
    return { project: readProject(layout), unfinished };
  return {
    project: readProject(layout, { lockBytes: lock.before === null ? undefined : Buffer.from(lock.before, 'base64') }),
    unfinished,
  };
}

/** Throws what `apply` would refuse in the work tree. The user's index is only read. */
export async function checkWorkTree({ host, bench }: Session, { steps }: Prepared): Promise<void> {
  if (steps.length > 0) await checkClean(IndexFile.copyOf(host, bench.scratchPath()), bench, steps, []);
}

export async function warnOfWorkTree(session: Session, prepared: Prepared): Promise<void> {
  await checkWorkTree(session, prepared).catch((error) => {
    if (
      !(error instanceof EspalierError) ||
      !/^(uncommitted-changes|would-overwrite|read-only|unmerged-files)$/.test(error.code)
    )
      throw error;
    prepared.plan.warnings.push({ code: error.code, message: `apply will refuse, since ${error.message}` });
  });
}

/** Plans, and hands the result to `look` while its trees are still at hand. */
function withPlan<T>(
  options: PlanOptions & Frontend,
  look: (prepared: Prepared, session: Session) => Promise<T>,
): Promise<T> {
  return inWorkspace(options, async (workspace) => {
    const { project, unfinished } = await readSettledProject(workspace);
    return inSession(workspace, project, async (session) => {
      if (unfinished) session.warn(unfinished);
      const prepared = await preparePlan(session, { ...options, unsettled: unfinished !== undefined });
      if (!unfinished) await warnOfWorkTree(session, prepared);
      return look(prepared, session);
    });
  });
}

export function plan(options: PlanOptions & Frontend & { diff?: boolean } = {}): Promise<Plan> {
  return withPlan(options, async (prepared, session) => {
    markAudits(session, prepared, {});
    if (options.diff) await addDiffs(session, prepared.steps);
    return prepared.plan;
  });
}
