import type { PullRequest, PullRequestText } from '../../forge/forge.js';
import type { Identity, Scope } from './identity.js';
import type { VersionChange } from './request-marks.js';

/* What `reconcile` is given, and what it answers. */

/** The two names that a proposal's branch may have. */
export interface BranchNames {
  plain: string;
  scoped: string;
  /** It is for the default branch, and no manifest nearer to the top has a package of its name. */
  prefersPlain: boolean;
}

/** An upgrade to propose. With the kind `failed`, it could not be found out whether there is one. */
export type WantedProposal = PullRequestText & {
  name: string;
  names: BranchNames;
  changes: VersionChange[];
  /** The other packages whose own proposals it replaces: a group's members, and those that must move with it. */
  includes: string[];
} & ({ kind: 'ready'; digest: string } | { kind: 'conflict' | 'failed'; message: string });

/** A branch as one repository has it. */
export interface BranchCopy {
  commit: string;
  /** The digest of what it proposes. Absent if the branch cannot stay as it is. */
  digest?: string;
  /** It has someone's changes that are not merged. */
  holdsWork: boolean;
  isCheckedOut?: boolean;
}

export interface Branch {
  name: string;
  /** Absent where Espalier did not make it. */
  identity?: Identity;
  local?: BranchCopy;
  remote?: BranchCopy;
}

export interface KnownRequest extends PullRequest {
  /** Absent where nothing shows it to be a proposal. */
  identity?: Identity;
  changes: VersionChange[];
  /** Espalier wrote its body, and may change it. */
  isOwn: boolean;
  isWithdrawn: boolean;
}

/** Everything that `reconcile` decides from. */
export interface Situation {
  scope: Scope;
  wanted: WantedProposal[];
  /** The packages and groups that are known to need no upgrade. */
  upToDate: string[];
  /** Where the run covers the whole manifest: all its packages and groups. */
  declared?: string[];
  groups: string[];
  isPushing: boolean;
  /** Those of the run's scope, and those that hold a name which it may want. */
  branches: Branch[];
  /** The name of every branch, here and on the remote. */
  branchNames: { local: string[]; remote: string[] };
  /**
   * The open pull requests, and the ended ones that concern the branches. Absent where the run does not talk to a
   * forge.
   */
  requests?: KnownRequest[];
  limit?: number;
}

export type BranchAction =
  | { kind: 'write-branch' | 'delete-local-branch'; from: string | undefined }
  | { kind: 'push' | 'delete-branch'; from: string | undefined }
  | { kind: 'open' }
  | { kind: 'edit'; number: number }
  | { kind: 'close'; number: number; body: string };

export type ProposalStatus =
  'created' | 'updated' | 'unchanged' | 'kept' | 'declined' | 'waiting' | 'conflict' | 'failed';

/** What is to happen to one branch. Its actions are done in order, and the first failure ends them. */
export interface BranchDecision {
  name: string;
  branch: string;
  actions: BranchAction[];
}

export interface Reconciliation {
  /** These come first, since closing makes room under the limit. `heldBy` is why one is left as it is. */
  obsolete: (BranchDecision & { reason: string; heldBy?: string })[];
  proposals: (BranchDecision & { status: ProposalStatus; message?: string })[];
}
