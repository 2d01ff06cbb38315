import type { VersionChooser } from '../sources/chooser.js';
import type { ExactPlan, Plan } from '../state/plan-format.js';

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

/** How a caller of the library hears what the command would print on the way. */
export interface Listeners {
  /** Gets what the user should hear even if the call fails later, such as where files were saved. */
  onNotice?: (message: string, level: 'note' | 'warning') => void;
  /** Gets what hooks and builds print, on either stream, in pieces as it comes. */
  onOutput?: (text: string) => void;
}

export interface PlanOptions extends CommonOptions, Listeners {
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
  confirm?: (plan: ExactPlan) => boolean | Promise<boolean>;
}

export interface ApplyOptions extends PlanOptions, ExecuteOptions {
  /** A plan made earlier, to carry out exactly. It is refused if the state it was made for has changed. */
  plan?: Plan;
}

/** Where unset, the settings of the apply that stopped still hold. */
export interface ContinueOptions
  extends CommonOptions,
    Listeners,
    Pick<ExecuteOptions, 'commit' | 'push' | 'build' | 'hooks' | 'signoff'> {}

export type AbortOptions = Pick<CommonOptions, 'cwd'> & Pick<Listeners, 'onNotice'>;

export interface ApplyResult extends Plan {
  /** The new commits on the branch, oldest first. */
  commits: string[];
  /** Whether the changes were left staged. */
  staged: boolean;
  pushed: boolean;
}
