import { hookCalls } from '../apply/hooks.js';
import { exclusively } from '../apply/journal.js';
import { makeRecipe } from '../apply/recipe.js';
import { recover } from '../apply/recover.js';
import { stage } from '../apply/stage.js';
import { stageStateFiles } from '../apply/stage-state.js';
import { RESUME_HINTS, runTransaction } from '../apply/transaction.js';
import { pushBranch } from '../git/host-history.js';
import { checkNoOperation, operationInTheWay, operationUnderWay } from '../git/operation.js';
import type { Step } from '../plan/step.js';
import type { Manifest } from '../state/manifest.js';
import type { Plan } from '../state/plan-format.js';
import { isEdited, manifestOf, type Project, readProject } from '../state/project.js';
import { declined, EspalierError, messageOf, throwIfAborted } from '../support/errors.js';
import { listSome } from '../support/text.js';
import { audit, markAudits, stepsToAudit } from './change-diffs.js';
import type { ApplyResult, CommonOptions, ExecuteOptions } from './options.js';
import { checkPinFile, writePin } from './pin-file.js';
import { checkWorkTree } from './plan.js';
import { headTreeOf, type Prepared } from './prepare-plan.js';
import { checkExpected, type PreviewOptions, preview, withoutRecovery } from './preview.js';
import { type Frontend, inSession, inWorkspace, layoutIn, type Session, type Workspace } from './session.js';

export type RunOptions = CommonOptions & ExecuteOptions & PreviewOptions & Frontend;

function refuseConflicts(steps: Step[], { onConflict = 'fail' }: ExecuteOptions): void {
  if (onConflict !== 'fail') return;
  const baseless = steps.filter((step) => step.baseMissing).map(({ change }) => change.name);
  if (baseless.length > 0) {
    throw new EspalierError(
      'base-missing',
      `your edits to ${listSome(baseless)} cannot be merged, because the version they were made to cannot be found; nothing was changed`,
      [
        'If a remote has the locked version, add it to "other-remotes". In a shallow clone, "git fetch --unshallow" may bring it.',
        'Or decide every difference one way, with --on-conflict=ours or --on-conflict=theirs.',
      ],
    );
  }
  const conflicts = steps
    .filter(({ stages }) => stages.length > 0)
    .map(({ change }) => `${change.name} (${listSome(change.conflicts, 10)})`);
  if (conflicts.length === 0) return;
  throw new EspalierError(
    'conflict',
    `local edits conflict with the new version of ${conflicts.join(', ')}; nothing was changed`,
    [
      'To resolve them by hand, run again with --on-conflict=markers.',
      'To let one side win each conflicting hunk, use --on-conflict=ours or --on-conflict=theirs.',
    ],
  );
}

function settings({ project, head }: Session, options: ExecuteOptions): { commit: boolean; push: boolean } {
  const commit = options.commit ?? project.manifest.commit;
  if (options.push && !commit)
    throw new EspalierError('usage', '--push needs commits, and these changes would stay staged', [
      'Add --commit, or drop --push.',
    ]);
  const push = commit && (options.push ?? project.manifest.push);
  if (push && !head.ref)
    throw new EspalierError('detached-head', 'HEAD is detached, so there is no branch to push', [
      'Check out a branch, or use --no-push.',
    ]);
  return { commit, push };
}

export async function pushResult({ host, upstreams, head, runtime }: Session): Promise<void> {
  try {
    await runtime.reporter.stage('Pushing', () => pushBranch(host, upstreams.transport, head.ref ?? 'HEAD'));
  } catch (error) {
    throw new EspalierError('push-failed', `the push failed, and the local commits are kept: ${messageOf(error)}`, [
      'Remove the cause, then run "git push".',
    ]);
  }
}

/** A package that has just left the manifest still has its `remove` hooks in the last commit's. */
async function committedManifest({ bench, head, project }: Session): Promise<Manifest | undefined> {
  try {
    return manifestOf(await bench.read(`${head.commit}:${project.manifestPath}`), project, project.lock);
  } catch (error) {
    if (error instanceof EspalierError) return undefined;
    throw error;
  }
}

/** The one applier. Every command that changes packages ends here. `approve` shows the plan and asks. */
async function execute(
  session: Session,
  prepared: Prepared,
  options: RunOptions,
  approve: (plan: Plan, ask: () => Promise<void>) => Promise<void>,
): Promise<ApplyResult> {
  const { host, bench, project, head, runtime } = session;
  const { plan, steps } = prepared;
  const { commit, push } = settings(session, options);
  checkExpected(plan, options);
  markAudits(session, prepared, options);
  if (options.dryRun) return preview(session, prepared, options);
  if (steps.some(({ change }) => !change.to && !(project.former ?? project.manifest).packages.has(change.name)))
    project.former = await committedManifest(session);
  const idle =
    steps.length === 0 &&
    prepared.generated.length === 0 &&
    !isEdited(project) &&
    !(project.lockDamaged && project.lockBytes);
  await approve(plan, async () => {
    options.showPlan?.(plan);
    checkPinFile(project);
    if (idle) return;
    refuseConflicts(steps, options);
    const audited = options.expected ? [] : stepsToAudit(prepared, options);
    // Publishing checks the work tree too. This spares a question or a hook that could lead nowhere.
    if (
      (options.confirm && !prepared.joinsStagedWork) ||
      audited.length > 0 ||
      (options.hooks !== false && hookCalls(project, 'pre', plan.changes).length > 0)
    )
      await checkWorkTree(session, prepared);
    await audit(session, audited, options);
    if (!((await options.confirm?.(plan)) ?? true)) throw declined();
  });
  if (idle) {
    await writePin(session);
    if (options.push && head.commit) await pushResult(session);
    return { ...plan, commits: [], staged: false, pushed: Boolean(options.push && head.commit) };
  }
  const draftRecipe = async () =>
    makeRecipe({ ...prepared, headTree: await headTreeOf(session), host, bench, project, commit });
  if (prepared.joinsStagedWork) {
    await stageStateFiles(session, head.commit, (await draftRecipe()).files);
    return { ...plan, commits: [], staged: true, pushed: false };
  }
  const { recipe, staged } = await runtime.reporter.stage('Writing commits', async () => {
    const made = await draftRecipe();
    return { recipe: made, staged: await stage(host, bench, head.commit, made) };
  });
  throwIfAborted(runtime.signal);
  await runTransaction(session, {
    head,
    recipe,
    staged,
    checkout: prepared.checkout,
    finish: { hooks: options.hooks ?? true, push, build: options.build },
  });
  await writePin(session);
  const pushed = push && staged.commits.length > 0;
  if (pushed) await pushResult(session);
  return { ...plan, commits: staged.commits, staged: !commit && recipe.files.length > 0, pushed };
}

export interface Mutation {
  /** Default: the manifest and the lock as they are on disk. */
  load?: (workspace: Workspace) => Project | Promise<Project>;
  prepare: (session: Session) => Promise<Prepared>;
  duringMerge?: boolean;
}

/** Runs `work` under the apply lock, once any earlier apply is recovered from. */
export function whenSettled<T>(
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
export function mutate(
  options: RunOptions,
  { load = (workspace) => readProject(layoutIn(workspace)), prepare, duringMerge }: Mutation,
): Promise<ApplyResult> {
  return (options.dryRun ? withoutRecovery : whenSettled)(options, async (workspace) => {
    if (!duringMerge) await checkNoOperation(workspace.host);
    // A rebuilt cache makes the session run twice. The same plan is not asked about twice.
    let approved: string | undefined;
    const approve = async ({ changes }: Plan, ask: () => Promise<void>) => {
      const key = JSON.stringify(changes.map(({ name, to, conflicts }) => [name, to, conflicts]));
      if (key !== approved) await ask();
      approved = key;
    };
    return inSession(workspace, await load(workspace), async (session) =>
      execute(session, await prepare(session), options, approve),
    );
  });
}
