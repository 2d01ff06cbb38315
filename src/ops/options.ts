import type { VersionChooser } from '../sources/chooser.js';
import type { Plan } from '../state/plan-format.js';

export interface CommonOptions {
  /** Where to start looking for the manifest. Default: the current folder. */
  cwd?: string;
  /** Ask no remote; use the cache. */
  offline?: boolean;
  /** How many remotes to talk to at once. */
  jobs?: number;
  /** Stops the work. An apply under way is rolled back. */
  signal?: AbortSignal;
}

export interface PlanOptions extends CommonOptions {
  /** Packages or groups. Default: all. */
  targets?: string[];
  /** Look for newer versions of what is already locked. */
  upgrade?: boolean;
  /** With `upgrade`: take a locked tag's new commit, if upstream has moved it. */
  followMovedTags?: boolean;
  /** Fail if the lock would change. */
  locked?: boolean;
  /** Has the last word whenever a release is picked. */
  chooseVersion?: VersionChooser;
}

/** How a plan is carried out. Where unset, the manifest's policy decides. */
export interface ExecuteOptions {
  onConflict?: 'fail' | 'markers' | 'ours' | 'theirs';
  commit?: boolean;
  push?: boolean;
  /** The library cannot show a diff, so where the policy asks for an audit it needs `false`, or a `plan`. */
  audit?: boolean;
  build?: boolean;
  hooks?: boolean;
  /** Add a `Signed-off-by` trailer to each commit, as `git commit --signoff` does. */
  signoff?: boolean;
  /** Asked before anything changes, unless there is nothing to do. Default: go ahead. */
  confirm?: (plan: Plan) => boolean | Promise<boolean>;
}

export interface ApplyOptions extends PlanOptions, ExecuteOptions {
  /** A plan made earlier, to carry out exactly. It is refused if the state it was made for has changed. */
  plan?: Plan;
}

export interface ApplyResult extends Plan {
  /** The new commits on the branch, oldest first. */
  commits: string[];
  /** Whether the changes were left staged. */
  staged: boolean;
  pushed: boolean;
}
