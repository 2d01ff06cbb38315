import { join } from 'node:path';
import { readHead } from '../../git/host/host.js';
import type { FinishedPlan, ManifestGoal } from '../../plan/goal.js';
import { makePlan } from '../../plan/make-plan.js';
import { lacksBase } from '../../plan/step.js';
import { sameEntry } from '../../state/lock/lock.js';
import type { Warning } from '../../state/plan-format.js';
import { isTolerable } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { listSome, sameText } from '../../support/text.js';
import type { ReadOnlyOptions } from '../read-only.js';
import type { Session } from '../session.js';
import { inSession, inWorkspace, layoutIn } from '../session.js';
import { branchFor, digestOf, localBranch, moveLocalBranch, ProposalRemote } from './branches.js';
import type { ChangeStory } from './describe-change.js';
import { storyOf } from './describe-change.js';
import type { Unit } from './find-units.js';
import { findUnits } from './find-units.js';
import { PullRequests } from './pull-requests.js';
import type { CommitOptions } from './write-proposal.js';
import { noticesInHead, projectAt, writeProposal } from './write-proposal.js';

export interface Proposal {
  name: string;
  branch: string;
  status: 'created' | 'updated' | 'unchanged' | 'kept' | 'conflict' | 'failed';
  title: string;
  body: string;
  /** Why it is kept, in conflict or failed, and what to do. */
  message?: string;
}

export interface ProposeOptions
  extends ReadOnlyOptions,
    CommitOptions,
    Pick<ManifestGoal, 'chooseVersion' | 'followMovedTags'> {
  targets: string[];
  /** Where to push. Without it the branches stay local. */
  remote?: string;
  pullRequest?: boolean;
  describe(name: string, stories: ChangeStory[], warnings: Warning[]): { title: string; body: string };
}

interface Outlets {
  remote?: ProposalRemote;
  requests?: PullRequests;
}

/** Brings the branch up to date here and on the remote, unless either holds someone's work. */
async function publish(
  session: Session,
  branch: string,
  finished: FinishedPlan,
  { remote, ...options }: Outlets & CommitOptions,
): Promise<Proposal['status']> {
  const digest = digestOf(finished.steps, await noticesInHead(session, options.notices));
  const local = await localBranch(session, branch);
  const pushed = await remote?.branch(branch);
  if ([local, pushed].some((existing) => existing?.holdsWork)) return 'kept';
  const before = remote ? pushed : local;
  if (before?.digest === digest) return 'unchanged';
  const tip = local?.digest === digest ? local.commit : await writeProposal(session, finished, digest, options);
  if (tip !== local?.commit) await moveLocalBranch(session.host, branch, local, tip);
  await remote?.push(branch, pushed, tip);
  return before ? 'updated' : 'created';
}

function conflictOf({ steps }: FinishedPlan, { targets }: Unit): string | undefined {
  const baseless = steps.filter(lacksBase).map(({ change }) => change.name);
  if (baseless.length > 0)
    return `your edits to ${listSome(baseless)} cannot be merged, because the version they were made to is neither in this repository nor upstream; in a clone that has it, run: espalier repair ${baseless.join(' ')}`;
  const stuck = steps.filter(({ kind }) => kind === 'conflict');
  const named = stuck.map(({ change }) => `${change.name} (${listSome(change.conflicts)})`);
  const command = `espalier upgrade ${targets.join(' ')} --on-conflict=markers`;
  return stuck.length > 0 ? `local edits conflict in ${named.join(', ')}; to resolve them, run: ${command}` : undefined;
}

async function proposeUnit(
  session: Session,
  unit: Unit,
  options: ProposeOptions,
  { remote, requests }: Outlets,
): Promise<Proposal> {
  const { name, targets } = unit;
  const { chooseVersion, followMovedTags, signoff, notices } = options;
  const { manifest, lock } = session.project;
  const branch = branchFor(name, [...manifest.packages.keys(), ...manifest.groups.keys(), ...lock.keys()]);
  let text = options.describe(name, [], []);
  try {
    if (unit.failure) throw unit.failure;
    const goal = { kind: 'manifest' as const, targets, upgrade: true, chooseVersion, followMovedTags };
    const planned = await makePlan(session, { goal, purpose: 'apply', commit: false });
    const finished = { ...planned, steps: planned.steps.filter(({ change }) => !sameEntry(change.from, change.to)) };
    const stories = await Promise.all(finished.steps.map((step) => storyOf(session, step)));
    text = options.describe(
      name,
      stories,
      finished.plan.warnings.filter((warning) => warning.package),
    );
    const conflict = conflictOf(finished, unit);
    if (conflict) return { name, branch, status: 'conflict', ...text, message: conflict };
    const status = await publish(session, branch, finished, { remote, signoff, notices });
    if (status === 'kept')
      return {
        name,
        branch,
        status,
        ...text,
        message: "it holds someone's own work or is checked out; delete it to have it made again",
      };
    await requests?.ensure({
      branch,
      base: session.head.ref?.replace('refs/heads/', ''),
      ...text,
      isNew: status !== 'unchanged',
    });
    return { name, branch, status, ...text };
  } catch (error) {
    if (!isTolerable(error)) throw error;
    return { name, branch, status: 'failed', ...text, message: [error.message, ...error.hints].join('\n') };
  }
}

/** A branch from HEAD for each upgrade. The work tree, the index and the current branch stay as they are, and no hook or build runs. */
export function propose(options: ProposeOptions): Promise<Proposal[]> {
  return inWorkspace(options, async (workspace) => {
    const { host, runtime } = workspace;
    const project = await projectAt(host, layoutIn(workspace), (await readHead(host)).commit);
    if (!sameText(project.manifestBytes, readIfPresent(join(project.root, project.manifestPath))))
      runtime.reporter.notice(`${project.manifestPath} has uncommitted changes, which are not part of any proposal`);
    return inSession(workspace, project, async (session) => {
      const remote = options.remote === undefined ? undefined : await ProposalRemote.open(session, options.remote);
      const requests = remote && options.pullRequest ? await PullRequests.open(session, remote) : undefined;
      const proposals: Proposal[] = [];
      const { chooseVersion, followMovedTags } = options;
      for (const unit of await findUnits(session, options.targets, { chooseVersion, followMovedTags }))
        proposals.push(await proposeUnit(session, unit, options, { remote, requests }));
      const pushed = proposals
        .filter(({ status }) => /created|updated|unchanged/.test(status))
        .map(({ branch }) => branch);
      if (options.pullRequest && !requests && pushed.length > 0)
        runtime.reporter.notice(
          `the branches are pushed, but gh (for GitHub) or glab (for GitLab) is not installed; install it and run again, or open a pull request yourself for: ${pushed.join(', ')}`,
          'warning',
        );
      return proposals;
    });
  });
}
