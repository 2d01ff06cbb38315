import type { Host } from '../git/host/host.js';
import type { Placed } from '../git/plumbing/placed.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { Project } from '../state/project.js';
import type { Runtime } from '../support/runtime.js';

export interface BuildContext {
  runtime: Runtime;
  host: Host;
  scratchRepo: ScratchRepo;
  project: Project;
}

/** A package whose files have just been replaced, moved or removed. */
export interface Replaced {
  name: string;
  before: Placed | undefined;
  after: Placed | undefined;
  /** Every folder that it was or is in. */
  folders: string[];
}
