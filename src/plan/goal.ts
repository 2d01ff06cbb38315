import type { CheckoutRules } from '../git/host/checkout-rules.js';
import type { Placed } from '../git/plumbing/placed.js';
import type { VersionChooser } from '../sources/chooser.js';
import type { Lock, LockEntry } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { ExactPlan, KnownNote, Plan, Warning } from '../state/plan-format.js';
import type { Project } from '../state/project.js';
import type { FileWrite } from './generate/file-write.js';
import type { Observed } from './observe/observe.js';
import type { Standing } from './standing.js';
import type { Step } from './step.js';

/** Packages as the manifest declares them. */
export interface ManifestGoal {
  kind: 'manifest';
  /** Packages or groups. Default: all. */
  targets?: string[];
  upgrade?: boolean;
  followMovedTags?: boolean;
  chooseVersion?: VersionChooser;
  /** The remotes and versions that a person has chosen for dependencies, as `--dependency` takes them. */
  dependencies?: string[];
  /** Put the targets back to their pristine content. */
  reinstall?: boolean;
  /** Fail if the lock would change. */
  locked?: boolean;
  /** Packages that the user has just taken out of the manifest. */
  removed?: string[];
}

/** The state that a plan made earlier leads to. */
export interface SavedGoal {
  kind: 'saved';
  plan: Plan;
  locked?: boolean;
}

/** A lock entry and a folder. Either may be absent. */
export interface Wanted {
  entry: LockEntry | undefined;
  files: Placed | undefined;
}

/** Packages exactly as they were at a commit of the host. Nothing is merged, and no upstream is asked. */
export interface RestoreGoal {
  kind: 'restore';
  commit: string | null;
  packages: Map<string, Wanted>;
  /** The manifest that goes with them. */
  manifest: Manifest;
  subject: string;
  /** Before the first apply there was neither: the manifest stays on disk, untracked, and the lock goes. */
  untrack: { manifest: boolean; lock: boolean };
}

export interface Recorded extends Wanted {
  /** What the host has now: a folder, which `files` replaces if they differ, or a submodule. */
  found: Standing;
  reason: string;
  notes?: KnownNote[];
}

/** Lock entries for files that are already there. */
export interface RecordGoal {
  kind: 'record';
  observed: Observed;
  packages: Map<string, Recorded>;
  /** Other files to write in the same commit. */
  files: FileWrite[];
  subject: string | undefined;
  /** The result is staged beside the user's own merge or staged work, and not committed. */
  joinsStagedWork: boolean;
}

/** The desired state. Every command that changes packages hands one to the planner. */
export type Goal = ManifestGoal | SavedGoal | RestoreGoal | RecordGoal;

export type OnConflict = 'fail' | 'markers' | 'ours' | 'theirs';

export interface PlanRequest {
  /** The caller goes on to fetch upstream's commits, as for a pull request. Their descent is then always checked. */
  fetchesCommits?: boolean;
  goal: Goal;
  onConflict?: OnConflict;
  /** These two override the manifest's policy. */
  commit?: boolean;
  audit?: boolean;
  /** Give each change its diff. */
  diff?: boolean;
  /** `apply`: the applier will check the work tree. `show`: the plan warns of what that check would refuse. */
  purpose: 'apply' | 'show' | 'show-during-apply';
  /** What the command has noticed on its way to the goal. */
  warnings?: Warning[];
}

/** A plan, with all that is needed to carry it out. Nothing changes it once it is returned. */
export interface FinishedPlan {
  readonly goal: Goal;
  readonly project: Project;
  readonly plan: ExactPlan;
  readonly steps: Step[];
  readonly generated: FileWrite[];
  readonly checkout: CheckoutRules;
  /** The lock that the first commit builds on. */
  readonly committedLock: Lock;
}
