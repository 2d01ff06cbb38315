import { writeObjects } from '../../apply/commits/write-objects.js';
import { hookCalls } from '../../apply/hooks.js';
import { stageStateFiles } from '../../apply/stage-state.js';
import { runTransaction } from '../../apply/transaction.js';
import { makeTransactionSpec } from '../../apply/transaction-spec.js';
import { pagerOf } from '../../git/host/host.js';
import { pushBranch } from '../../git/host/host-history.js';
import { signOffTrailer } from '../../git/host/write-commits.js';
import { diffOfStep } from '../../plan/annotate/annotate.js';
import { checkWorkTree } from '../../plan/check/check-work-tree.js';
import { headTreeOf } from '../../plan/context.js';
import type { FinishedPlan } from '../../plan/goal.js';
import type { Step } from '../../plan/step.js';
import { lacksBase } from '../../plan/step.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import type { ExactPlan, Plan } from '../../state/plan-format.js';
import { isEdited, manifestOf } from '../../state/project.js';
import { declined, EspalierError, messageOf, throwIfAborted } from '../../support/errors.js';
import { listSome } from '../../support/text.js';
import type { ApplyResult, ExecuteOptions } from '../options.js';
import type { Frontend, Session } from '../session.js';
import { checkPinFile, writePin } from './pin-file.js';
import type { RunOptions } from './preview.js';
import { checkExpected } from './preview.js';

/** The result of a command that found nothing to do, and so made no plan. */
export function emptyResult(): ExactPlan & ApplyResult {
  return { format: 1, changes: [], warnings: [], commits: [], staged: false, pushed: false };
}

/** The marked steps, once it is known that they can be reviewed. */
function stepsToAudit({ steps }: FinishedPlan, options: Frontend): Step[] {
  const audited = steps.filter(({ change }) => change.audit);
  if (audited.length === 0 || options.review) return audited;
  throw new EspalierError(
    'audit-needs-terminal',
    `audit is on for ${listSome(audited.map(({ change }) => change.name))}, and there is no terminal to review in`,
    ['To see the diffs, run again with --dry-run --diff. To go ahead after that, run again with --no-audit.'],
  );
}

async function audit(session: Session, steps: Step[], { review }: Frontend): Promise<void> {
  for (const step of steps) {
    if (!(await review?.(step.change, await diffOfStep(session.scratchRepo, step), await pagerOf(session.host)))) {
      throw new EspalierError('declined', `${step.change.name} was rejected: nothing was changed`);
    }
  }
}

function refuseConflicts(steps: Step[], { onConflict = 'fail' }: ExecuteOptions): void {
  if (onConflict !== 'fail') return;
  const baseless = steps.filter(lacksBase).map(({ change }) => change.name);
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
    .filter(({ kind }) => kind === 'conflict')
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
    await runtime.reporter.phase('Pushing', () => pushBranch(host, upstreams.transport, head.ref ?? 'HEAD'));
  } catch (error) {
    throw new EspalierError('push-failed', `the push failed, and the local commits are kept: ${messageOf(error)}`, [
      'Remove the cause, then run "git push".',
    ]);
  }
}

/** A package that has just left the manifest still has its `remove` hooks in the last commit's. */
async function committedManifest({ scratchRepo, head, project }: Session): Promise<Manifest | undefined> {
  try {
    return manifestOf(await scratchRepo.read(`${head.commit}:${project.manifestPath}`), project, project.lock);
  } catch (error) {
    if (error instanceof EspalierError) return undefined;
    throw error;
  }
}

/** Whether the plan has nothing to write. */
function isIdle({ project, steps, generated }: FinishedPlan): boolean {
  const mendsLock = Boolean(project.lockDamaged && project.lockBytes);
  return steps.length === 0 && generated.length === 0 && !isEdited(project) && !mendsLock;
}

function joinsStagedWork({ goal }: FinishedPlan): boolean {
  return goal.kind === 'record' && goal.joinsStagedWork;
}

/** The session in which the plan is carried out. Its project knows the hooks of the packages that go. */
async function withFormerManifest(session: Session, { steps }: FinishedPlan): Promise<Session> {
  const { project } = session;
  const declared = (project.former ?? project.manifest).packages;
  if (steps.every(({ change }) => change.to || declared.has(change.name))) return session;
  return { ...session, project: { ...project, former: await committedManifest(session) } };
}

/** Shows the plan, and has it audited and confirmed. Throws if it must not go ahead. */
async function askApproval(session: Session, finished: FinishedPlan, options: RunOptions): Promise<void> {
  const { plan, steps } = finished;
  options.showPlan?.(plan);
  checkPinFile(session.project);
  if (isIdle(finished)) return;
  refuseConflicts(steps, options);
  const audited = options.expected ? [] : stepsToAudit(finished, options);
  const asks = options.confirm !== undefined && !joinsStagedWork(finished);
  const runsHooks = options.hooks !== false && hookCalls(session.project, 'pre', plan.changes).length > 0;
  // Publishing checks the work tree too. This spares a question or a hook that could lead nowhere.
  if (asks || audited.length > 0 || runsHooks) await checkWorkTree(session, steps);
  await audit(session, audited, options);
  if (!((await options.confirm?.(plan)) ?? true)) throw declined();
}

/** The one applier. Every command that changes packages ends here. `approve` decides whether to ask. */
export async function execute(
  given: Session,
  finished: FinishedPlan,
  options: RunOptions,
  approve: (plan: Plan, ask: () => Promise<void>) => Promise<void>,
): Promise<ExactPlan & ApplyResult> {
  const { plan } = finished;
  const { commit, push } = settings(given, options);
  const unapplied = { ...plan, commits: [], staged: false, pushed: false };
  checkExpected(plan, options);
  if (options.dryRun) {
    options.showPlan?.(plan);
    return unapplied;
  }
  const session = await withFormerManifest(given, finished);
  const { host, scratchRepo, head, runtime } = session;
  await approve(plan, () => askApproval(session, finished, options));
  if (isIdle(finished)) {
    await writePin(session);
    const pushed = Boolean(options.push && head.commit);
    if (pushed) await pushResult(session);
    return { ...unapplied, pushed };
  }
  const spec = await makeTransactionSpec({
    trailers: options.signoff ? [await signOffTrailer(host)] : undefined,
    ...finished,
    host,
    scratchRepo,
    headTree: await headTreeOf(session),
    commit,
  });
  if (joinsStagedWork(finished)) {
    await stageStateFiles(session, head.commit, spec.files);
    return { ...unapplied, staged: true };
  }
  const objects = await runtime.reporter.phase('Writing commits', () =>
    writeObjects(host, scratchRepo, head.commit, spec),
  );
  throwIfAborted(runtime.signal);
  const finish = { hooks: options.hooks ?? true, push, build: options.build };
  await runTransaction(session, { head, spec, objects, checkout: finished.checkout, finish });
  await writePin(session);
  const pushed = push && objects.commits.length > 0;
  if (pushed) await pushResult(session);
  return { ...plan, commits: objects.commits, staged: !commit && spec.files.length > 0, pushed };
}
