import { join } from 'node:path';
import { findForge } from '../../forge/find-forge.js';
import type { ForgeKind } from '../../forge/forge.js';
import { readHead } from '../../git/host/host.js';
import type { Project } from '../../state/project.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { present } from '../../support/invariants.js';
import { sameText } from '../../support/text.js';
import { editedProject } from '../edit/edit.js';
import { setSetting } from '../edit/package-settings.js';
import type { ReadOnlyOptions } from '../read-only.js';
import type { Session } from '../session.js';
import { inSession, inWorkspace, layoutIn } from '../session.js';
import { BranchNaming, listManifests } from './branch-naming.js';
import { carryOut, type ProposalDestination } from './carry-out.js';
import { baseProblem, findBase, listLocalBranches } from './find-base.js';
import { findUnits } from './find-units.js';
import { OwnRemote } from './own-remote.js';
import { asWantedProposal, messageWithHints, type PlannedUnit, planUnit, type UnitPlanOptions } from './plan-unit.js';
import type { Reconciliation, Situation } from './proposal-state.js';
import { type BranchSources, readBranches } from './read-branches.js';
import { readRequests } from './read-requests.js';
import { reconcile } from './reconcile.js';
import { type CommitOptions, noticesInHead, ProposalWriter, projectAt } from './write-proposal.js';

export interface ProposeOptions extends ReadOnlyOptions, CommitOptions, UnitPlanOptions {
  targets: string[];
  /** Where to push. Without it the branches stay local. */
  remote?: string;
  pullRequest?: boolean;
  forge?: ForgeKind;
  limit?: number;
  /** The folder that upstream has moved the one target to. The proposal changes the manifest too. */
  subdir?: string;
  /** Decide, and do nothing. */
  dryRun?: boolean;
  toMarkdown(text: string): string;
}

/** `opened` is the address of the pull request that this run has opened, where the forge gave one. */
export type Proposal = Reconciliation['proposals'][number] & { title: string; body: string; opened?: string };
/** `failure` is why it could not be closed or deleted. */
export type Obsolete = Reconciliation['obsolete'][number] & { failure?: string };

export interface ProposeResult {
  proposals: Proposal[];
  obsolete: Obsolete[];
  /** Pull requests were asked for, and the forge's program is not installed. */
  lacksTool?: boolean;
}

/** Finds the forge, and reads the branches and the pull requests as they are now. */
async function readBranchesAndRequests(
  session: Session,
  options: ProposeOptions,
  { wanted, ...sources }: Omit<BranchSources, 'requested' | 'notices'> & Pick<Situation, 'wanted'>,
) {
  const { naming, remote } = sources;
  const forge = remote && options.pullRequest ? await findForge(session, remote.urls, options.forge) : undefined;
  const open = (await forge?.listOpen()) ?? [];
  const requested = open.filter(({ base }) => base === naming.scope.base).map(({ branch }) => branch);
  const notices = (await noticesInHead(session, options.notices))?.path;
  const branches = await readBranches(session, { ...sources, requested, notices });
  const requests = forge && (await readRequests(session.runtime, forge, { open, naming, branches, wanted }));
  return { forge, branches, requests };
}

async function carryOutAll(
  destination: ProposalDestination,
  { proposals, obsolete }: ProposeResult,
  planned: PlannedUnit[],
  options: ProposeOptions,
): Promise<ProposeResult> {
  const { session, base } = destination;
  const writer = new ProposalWriter(session, options);
  const result: ProposeResult = { proposals: [], obsolete: [] };
  for (const each of obsolete)
    result.obsolete.push({
      ...each,
      failure: await carryOut(destination, each, { reason: options.toMarkdown(each.reason) }),
    });
  const lacksRoom = options.limit !== undefined && result.obsolete.some(({ failure }) => failure);
  for (const proposal of proposals) {
    const { name, actions } = proposal;
    const { outcome } = present(
      planned.find(({ unit }) => unit.name === name),
      "a proposal's plan",
    );
    const identity = { name, base, folder: session.project.folder };
    const write = 'finished' in outcome ? () => writer.write(outcome, identity) : undefined;
    let opened: string | undefined;
    const onOpened = (address: string | undefined) => {
      opened = address;
    };
    const message =
      lacksRoom && actions.some(({ kind }) => kind === 'open')
        ? 'it may go over the limit, since another pull request could not be closed'
        : await carryOut(destination, proposal, { write, text: proposal, onOpened });
    result.proposals.push(message ? { ...proposal, status: 'failed', message } : { ...proposal, opened });
  }
  return result;
}

async function proposeIn(session: Session, options: ProposeOptions): Promise<ProposeResult> {
  const { project, runtime } = session;
  const { chooseVersion, followMovedTags, limit } = options;
  const remote = options.remote === undefined ? undefined : await OwnRemote.named(session, options.remote);
  const { units, upToDate, declared } = await findUnits(session, options.targets, { chooseVersion, followMovedTags });
  const planned: PlannedUnit[] = [];
  for (const unit of units) planned.push(await planUnit(session, unit, options));

  // The slow part is over, so what is read from here on is still true when it is acted on.
  const local = await listLocalBranches(session);
  const refs = await remote?.refs();
  const base = await findBase(session, local, remote && refs && { name: remote.name, refs });
  const problem = remote && (await baseProblem(session, remote, base.name));
  if (problem && units.length > 0) throw problem;
  if (problem) {
    runtime.reporter.notice(`the proposals on ${remote.name} were not looked at: ${problem.message}`, 'warning');
    return { proposals: [], obsolete: [] };
  }
  // The remote may have gained a manifest that HEAD lacks.
  const manifests = await listManifests(
    session,
    present(refs?.branches.get(base.name) ?? session.head.commit, 'the base'),
  );
  const naming = new BranchNaming(project, base, manifests, [...(refs?.branches ?? local).keys()]);
  const wanted = planned.map((each) => asWantedProposal(each, naming));
  const found = await runtime.reporter.phase('Reading branches', () =>
    orFailure(readBranchesAndRequests(session, options, { naming, local, remote, wanted })),
  );
  if (found instanceof EspalierError) {
    if (wanted.length === 0) throw found;
    const failed = { status: 'failed' as const, message: messageWithHints(found), actions: [] };
    const proposals = wanted.map(({ name, names, title, body }) => ({
      name,
      branch: names.prefersPlain ? names.plain : names.scoped,
      title,
      body,
      ...failed,
    }));
    return { proposals, obsolete: [] };
  }

  const { forge, branches, requests } = found;
  const branchNames = { local: [...local.keys()], remote: [...(refs?.branches.keys() ?? [])] };
  const isPushing = remote !== undefined;
  const { obsolete, proposals } = reconcile({
    scope: naming.scope,
    wanted,
    upToDate,
    declared,
    groups: naming.groups,
    isPushing,
    branches,
    branchNames,
    requests,
    limit,
  });
  const described = proposals.map((outcome, index) => {
    const { title, body } = present(wanted[index], 'what was wanted');
    return { ...outcome, title, body };
  });
  const decided = { obsolete, proposals: described };
  const destination = { session, base: base.name, remote, forge };
  const result = options.dryRun ? decided : await carryOutAll(destination, decided, planned, options);
  return { ...result, lacksTool: options.pullRequest && !forge };
}

function withSubdir(project: Project, { subdir, targets }: ProposeOptions): Project {
  if (subdir === undefined) return project;
  const [name, other] = targets;
  if (name === undefined || other !== undefined || !project.manifest.packages.has(name))
    throw new EspalierError('usage', '--subdir is for one package of the manifest', [
      'Name it: espalier propose NAME --subdir FOLDER',
    ]);
  return editedProject(project, (editor) => setSetting(editor, project, name, ['subdir'], subdir));
}

/**
 * Brings branches and pull requests in line with the upgrades that there are. The work tree, the index and the current
 * branch stay as they are, and no hook or build runs.
 */
export function propose(options: ProposeOptions): Promise<ProposeResult> {
  return inWorkspace(options, async (workspace) => {
    const { host, runtime } = workspace;
    const project = await projectAt(host, layoutIn(workspace), (await readHead(host)).commit);
    if (!sameText(project.manifestBytes, readIfPresent(join(project.root, project.manifestPath))))
      runtime.reporter.notice(`${project.manifestPath} has uncommitted changes, which are not part of any proposal`);
    return inSession(workspace, withSubdir(project, options), (session) => proposeIn(session, options));
  });
}
