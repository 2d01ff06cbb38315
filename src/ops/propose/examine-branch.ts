import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { mergeTrees } from '../../git/plumbing/merge-trees.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { type CommitFacts, parseCommit } from '../../git/plumbing/trees.js';
import { type Lock, sameEntry } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { fromRaw } from '../../support/paths.js';
import type { HostHistory } from './base-history.js';
import { type CommitMarks, readCommitMarks } from './commit-marks.js';

/** An earlier release did not record where a branch started. After a rebase, this many commits are tried for it. */
const MOST_STARTS = 30;

export interface Commit extends CommitFacts {
  id: string;
}

/** A branch's commits, compared with its base branch. */
export interface BranchCommits {
  tip: string;
  /** The commits that the base lacks. */
  unmerged: Set<string>;
  /** The chain of unmerged commits that leads back from the tip, newest first. */
  line: Commit[];
  /** The newest commit on that line that Espalier marked, and the commit below the proposal's first. */
  proposal?: { last: Commit; marks: CommitMarks; start: string };
}

interface ProjectFacts {
  /** Whether Espalier writes a file whole. Resolving a conflict in such a file does not count as a person's work. */
  isGenerated(path: string): boolean;
  lockAt(commit: string): Promise<Lock | undefined>;
}

export async function readCommit(scratchRepo: ScratchRepo, id: string): Promise<Commit> {
  return { id, ...parseCommit(await scratchRepo.read(id)) };
}

/** Tells what Espalier wrote on a branch from what people did to it since. */
export class BranchExaminer {
  constructor(
    private readonly scratchRepo: ScratchRepo,
    private readonly history: HostHistory,
    private readonly base: string,
    private readonly project: ProjectFacts,
  ) {}

  private read(id: string): Promise<Commit> {
    return readCommit(this.scratchRepo, id);
  }

  private async between(from: string, to: string): Promise<string[]> {
    const commits = await this.history.between(from, to);
    if (commits) return commits;
    throw new EspalierError('commit-missing', 'a branch changed while it was being read', ['Run again.']);
  }

  async commitsOf(tip: string): Promise<BranchCommits> {
    const unmerged = new Set(await this.between(this.base, tip));
    const line: Commit[] = [];
    for (let id: string | undefined = tip; id !== undefined && unmerged.has(id); ) {
      const commit = await this.read(id);
      line.push(commit);
      // The second parent of Espalier's own merge is a squash of upstream. A person's merge may have the base first.
      id = readCommitMarks(commit.message) ? commit.parents[0] : commit.parents.find((parent) => unmerged.has(parent));
    }
    const commits = line.length > 0 ? line : [await this.read(tip)];
    const index = commits.findIndex(({ message }) => readCommitMarks(message));
    const last = commits[index];
    const marks = last && readCommitMarks(last.message);
    const start = marks && (commits[index + marks.count - 1] ?? commits.at(-1))?.parents[0];
    return { tip, unmerged, line, proposal: last && marks && start ? { last, marks, start } : undefined };
  }

  private async merge(from: string, ours: string, theirs: string) {
    await this.history.fetchFiles([from, ours, theirs]);
    const treeOf = async (id: string) => (await this.read(id)).tree;
    return mergeTrees(this.scratchRepo, {
      base: await treeOf(from),
      ours: await treeOf(ours),
      theirs: await treeOf(theirs),
    });
  }

  /** Whether a commit's files are those of a merge that git would make by itself, conflicts in generated files aside. */
  private async isMergeOf(result: Commit, from: string, ours: string, theirs: string): Promise<boolean> {
    await this.history.fetchFiles([result.id, from, ours, theirs]);
    const { tree, stages } = await this.merge(from, ours, theirs);
    const conflicts = new Set(stages.map(({ path }) => path));
    const differences = await diffTrees(this.scratchRepo.repo, tree, result.tree);
    const paths = [...conflicts, ...differences.map(({ path }) => path)];
    return paths.every((path) => conflicts.has(path) && this.project.isGenerated(fromRaw(path)));
  }

  private async commitsBefore(id: string): Promise<string[]> {
    await this.history.fetchAllCommits();
    const found: string[] = [];
    let [parent] = (await this.read(id)).parents;
    while (parent && found.length < MOST_STARTS && (await this.scratchRepo.info(parent))) {
      found.push(parent);
      [parent] = (await this.read(parent)).parents;
    }
    return found;
  }

  /** Whether a proposal's commits are as Espalier wrote them. A rebased one gives the same files when it is rebased back. */
  private async isUntouched({ last, marks, start }: NonNullable<BranchCommits['proposal']>): Promise<boolean> {
    if (marks.vouchesFor(last.tree)) return true;
    for (const original of marks.start ? [marks.start] : await this.commitsBefore(start)) {
      if (original === start) continue;
      const rebasedBack = await orFailure(this.merge(start, original, last.id));
      if (rebasedBack instanceof EspalierError) {
        if (!/^(commit|object)-missing$/.test(rebasedBack.code)) throw rebasedBack;
      } else if (marks.vouchesFor(rebasedBack.tree)) return true;
    }
    return false;
  }

  /** Whether all that people have done is to merge the base in, or to rebase onto it. */
  private async onlyFollowedBase({ line, unmerged, proposal }: BranchCommits): Promise<boolean> {
    if (!proposal || !(await this.isUntouched(proposal))) return false;
    let from = proposal.start;
    let below = proposal.last.id;
    for (const commit of line.slice(0, line.indexOf(proposal.last)).reverse()) {
      const merged = commit.parents.length === 2 ? commit.parents.find((parent) => !unmerged.has(parent)) : undefined;
      if (!merged || !(await this.isMergeOf(commit, from, below, merged))) return false;
      from = merged;
      below = commit.id;
    }
    return true;
  }

  /** The newest commit of the base that the branch has. */
  private forkPointOf({ line, unmerged }: BranchCommits): string | undefined {
    return line.flatMap(({ parents }) => parents).find((parent) => !unmerged.has(parent));
  }

  private async lockAt(commit: string): Promise<Lock> {
    await this.history.fetchFiles([commit]);
    return (await this.project.lockAt(commit)) ?? new Map();
  }

  /** The base's first commit since the fork that changes a package which the branch changes, or else its tip. */
  private async firstCommitToSamePackages({ tip }: BranchCommits, fork: string): Promise<string> {
    const later = new Set(await this.between(tip, this.base));
    const line: string[] = [];
    for (let id: string | undefined = this.base; id && later.has(id); id = (await this.read(id)).parents[0])
      line.unshift(id);
    const before = await this.lockAt(fork);
    const after = await this.lockAt(tip);
    const changesIn = (lock: Lock) => [...lock.keys()].filter((name) => !sameEntry(before.get(name), lock.get(name)));
    const names = changesIn(after);
    // Each lock that is read may cost a fetch, so this is a binary search.
    let low = 0;
    let high = line.length - 1;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const lock = await this.lockAt(present(line[middle], 'a commit'));
      if (changesIn(lock).some((name) => names.includes(name))) high = middle;
      else low = middle + 1;
    }
    return line[low] ?? this.base;
  }

  /** Whether the base has taken all of its changes in other commits, as a squash-merge does. It may have changed them since. */
  private async wasSquashed(branch: BranchCommits): Promise<boolean> {
    const fork = this.forkPointOf(branch);
    if (!fork || !branch.proposal) return false;
    const holdsAll = async (id: string) => this.isMergeOf(await this.read(id), fork, id, branch.tip);
    return (await holdsAll(this.base)) || holdsAll(await this.firstCommitToSamePackages(branch, fork));
  }

  /** Whether it can be merged as it is. It cannot where it has commits that the base has dropped, or where the two conflict. */
  private async fitsBase(branch: BranchCommits): Promise<boolean> {
    const fork = this.forkPointOf(branch);
    if (!fork || !branch.proposal || branch.unmerged.has(branch.proposal.start)) return false;
    return fork === this.base || (await this.merge(fork, this.base, branch.tip)).stages.length === 0;
  }

  /**
   * Whether a branch holds a person's unmerged work. `digest` is what it proposes, and is given only if the branch can
   * stay as it is.
   */
  async judge(branch: BranchCommits): Promise<{ holdsWork: boolean; digest?: string }> {
    if (branch.line.length === 0) return { holdsWork: false };
    if (!(await this.onlyFollowedBase(branch))) return { holdsWork: !(await this.wasSquashed(branch)) };
    return { holdsWork: false, digest: (await this.fitsBase(branch)) ? branch.proposal?.marks.digest : undefined };
  }
}
