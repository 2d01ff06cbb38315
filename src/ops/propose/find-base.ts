import { configValue } from '../../git/host/host.js';
import { isAncestor } from '../../git/host/host-history.js';
import { git } from '../../git/plumbing/run-git.js';
import type { RemoteRefs } from '../../git/remote/refs.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import type { Session } from '../session.js';
import { remoteHistory } from './base-history.js';
import { BRANCH_PREFIX } from './identity.js';
import type { OwnRemote } from './own-remote.js';

/** The branch that a run makes its proposals for. */
export interface Base {
  name: string;
  isDefault: boolean;
}

export interface LocalBranch {
  commit: string;
  isCheckedOut: boolean;
}

export async function listLocalBranches({ host }: Session): Promise<Map<string, LocalBranch>> {
  const listing = await git(host, [
    'for-each-ref',
    '--format=%(refname:strip=2) %(objectname) %(worktreepath)',
    'refs/heads',
  ]);
  const rows = listing.split('\n').map((line) => line.split(' '));
  return new Map(
    rows.flatMap(([name, commit, workTree]) =>
      name && commit ? [[name, { commit, isCheckedOut: Boolean(workTree) }]] : [],
    ),
  );
}

/** The default branch, where the remote does not name it: origin's HEAD as the clone noted it, or else a usual name. */
async function guessDefault({ host }: Session, branches: Map<string, unknown>): Promise<string | undefined> {
  const noted = await git(host, ['symbolic-ref', '--quiet', 'refs/remotes/origin/HEAD'], { accept: [1, 128] });
  const usual = [configValue(await host.settings(), 'init.defaultbranch'), 'main', 'master'];
  return noted.replace('refs/remotes/origin/', '') || usual.find((name) => name !== undefined && branches.has(name));
}

/** The remote's name for the current branch, if that differs. */
async function trackedBranch({ host }: Session, branch: string, remote: string): Promise<string | undefined> {
  const settings = await host.settings();
  const isThere = configValue(settings, `branch.${branch}.remote`) === remote;
  return isThere ? configValue(settings, `branch.${branch}.merge`)?.replace('refs/heads/', '') : undefined;
}

/** CI often checks out a commit and no branch. That stands for the default branch, unless it is the tip of one other. */
function branchAt(commit: string | null, tips: Map<string, string>, usual: string | undefined): string | undefined {
  const here = [...tips].flatMap(([name, tip]) => (tip === commit && !name.startsWith(BRANCH_PREFIX) ? name : []));
  return here.length === 1 ? here[0] : usual;
}

export async function findBase(
  session: Session,
  local: Map<string, LocalBranch>,
  remote: { name: string; refs: RemoteRefs } | undefined,
): Promise<Base> {
  const { head } = session;
  const tips = remote?.refs.branches ?? new Map([...local].map(([name, { commit }]) => [name, commit]));
  const stated = remote?.refs.defaultBranch;
  const usual = stated !== undefined && tips.has(stated) ? stated : await guessDefault(session, tips);
  const current = head.ref?.replace('refs/heads/', '');
  const tracked =
    current && remote && !tips.has(current) ? await trackedBranch(session, current, remote.name) : undefined;
  const name = tracked ?? current ?? branchAt(head.commit, tips, usual) ?? 'HEAD';
  return { name, isDefault: name === (usual ?? name) };
}

/**
 * Why HEAD cannot stand for the remote's base branch, if it cannot. A push would publish commits that the remote lacks, and
 * an outdated manifest or lock would reopen and close the wrong pull requests.
 */
export async function baseProblem(
  session: Session,
  remote: OwnRemote,
  base: string,
): Promise<EspalierError | undefined> {
  const { scratchRepo, project } = session;
  const head = present(session.head.commit, 'the commit that holds the manifest');
  const tip = (await remote.refs()).branches.get(base);
  if (tip === head) return undefined;
  const unpushed = (problem: string) =>
    new EspalierError('base-differs', `${problem}, and a proposal would publish its commits`, [
      `Run on the branch that the proposals are for, as ${remote.name} has it; or push ${base} first.`,
    ]);
  if (tip === undefined) return unpushed(`${remote.name} has no branch ${base}`);
  const history = (await isAncestor(scratchRepo.repo, tip, head))
    ? undefined
    : await remoteHistory(session, remote.upstream, tip, [head]);
  if (!history || (await history.between(tip, head))?.length !== 0)
    return unpushed(`HEAD is ahead of ${base} on ${remote.name}`);
  await history.fetchFiles([tip]);
  for (const path of [project.manifestPath, project.lockPath]) {
    const [here, there] = await Promise.all([head, tip].map((commit) => scratchRepo.info(`${commit}:${path}`)));
    if (here?.id !== there?.id)
      return new EspalierError('base-differs', `${base} on ${remote.name} has a newer ${path} than HEAD`, [
        'Pull, and run again.',
      ]);
  }
  return undefined;
}
