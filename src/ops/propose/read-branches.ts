import { posix } from 'node:path';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { lockAt } from '../../plan/observe/lock-at.js';
import { LOCK_FILE } from '../../state/check-values.js';
import { present } from '../../support/invariants.js';
import { fromRaw, isWithin, joinPath } from '../../support/paths.js';
import type { Session } from '../session.js';
import { type HostHistory, localHistory, remoteHistory } from './base-history.js';
import type { BranchNaming } from './branch-naming.js';
import { type BranchCommits, BranchExaminer, readCommit } from './examine-branch.js';
import type { LocalBranch } from './find-base.js';
import { BRANCH_PREFIX, type Identity, isInScope, isPlainBranch, scopeSuffix } from './identity.js';
import type { OwnRemote } from './own-remote.js';
import type { Branch, BranchCopy } from './proposal-state.js';

export interface BranchSources {
  naming: BranchNaming;
  local: Map<string, LocalBranch>;
  remote: OwnRemote | undefined;
  /** The branches of open pull requests into the base, whatever their names. */
  requested: string[];
  /** The file of notices, from the top of the repository. */
  notices: string | undefined;
}

/**
 * What a branch's proposal is for. An earlier release recorded no identity, and gave every branch a plain name. The
 * lock that such a branch changes shows which manifest it is for.
 */
async function identityOf(
  { scratchRepo }: Session,
  naming: BranchNaming,
  history: HostHistory,
  branch: string,
  { last, marks, start }: NonNullable<BranchCommits['proposal']>,
): Promise<Identity | undefined> {
  if (marks.identity) return naming.current(marks.identity, branch);
  const name = naming.nameBehind(branch, /^Upgrade (.+) from /.exec(last.message)?.slice(1) ?? []);
  if (name === undefined || !isPlainBranch(branch)) return undefined;
  const identity = { ...naming.scope, name };
  if (naming.manifests.length < 2) return identity;
  await history.fetchFiles([start, last.id]);
  const changes = await diffTrees(scratchRepo.repo, (await readCommit(scratchRepo, start)).tree, last.tree);
  const changed = new Set(changes.map(({ path }) => fromRaw(path)));
  const own = naming.manifests.find(({ folder }) => changed.has(joinPath(folder, LOCK_FILE)));
  return own && { ...identity, folder: own.folder };
}

/** The branches that may be this run's, or that hold a name which it may want, with what is on them. */
export async function readBranches(session: Session, sources: BranchSources): Promise<Branch[]> {
  const { scratchRepo, project, ecosystemOf } = session;
  const { naming, local, remote, requested, notices } = sources;
  const { scope, base } = naming;
  const pushed = (await remote?.refs())?.branches ?? new Map<string, string>();
  const mayBeOurs = (name: string) =>
    name.startsWith(BRANCH_PREFIX) &&
    name !== scope.base &&
    ((isPlainBranch(name) && base.isDefault) || name.endsWith(scopeSuffix(scope)) || requested.includes(name));
  const names = [...new Set([...pushed.keys(), ...local.keys()])].filter(mayBeOurs);

  const { loader } = await ecosystemOf(project.manifest);
  const generated = [
    project.lockPath,
    notices,
    loader && posix.join(project.folder, project.manifest.directory, loader.fileName),
  ];
  const isGenerated = (path: string) =>
    generated.includes(path) || isWithin(path, joinPath(project.folder, '.espalier'));
  const sideOf = (history: HostHistory, tip: string) => ({
    history,
    examiner: new BranchExaminer(scratchRepo, history, tip, {
      isGenerated,
      lockAt: (commit) => lockAt(session, commit),
    }),
  });
  const here = sideOf(localHistory(session), present(session.head.commit, 'HEAD'));
  const baseTip = pushed.get(scope.base);
  const tips = names.flatMap((name) => pushed.get(name) ?? []);
  const there =
    remote && baseTip ? sideOf(await remoteHistory(session, remote.upstream, baseTip, tips), baseTip) : here;

  const read = async ({ history, examiner }: typeof here, name: string, commit: string) => {
    const commits = await examiner.commitsOf(commit);
    const recorded = commits.proposal && (await identityOf(session, naming, history, name, commits.proposal));
    const identity = recorded && name.endsWith(scopeSuffix(scope)) ? { ...recorded, base: scope.base } : recorded;
    const isOfOtherScope = identity && !isInScope(identity, scope) && !requested.includes(name);
    const copy: BranchCopy = { commit, ...(isOfOtherScope ? { holdsWork: true } : await examiner.judge(commits)) };
    return { identity, copy };
  };
  const branches: Branch[] = [];
  for (const name of names) {
    const pushedTip = pushed.get(name);
    const own = local.get(name);
    const theirs = pushedTip === undefined ? undefined : await read(there, name, pushedTip);
    const ours = own && (own.commit === pushedTip ? theirs : await read(here, name, own.commit));
    const copy = ours && { ...ours.copy, isCheckedOut: own?.isCheckedOut };
    branches.push({ name, identity: (theirs ?? ours)?.identity, remote: theirs?.copy, local: copy });
  }
  return branches;
}
