import type { EcosystemOf } from '../ecosystems/ecosystem.js';
import type { Host } from '../git/host/host.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { Project } from '../state/project.js';
import type { Runtime } from '../support/runtime.js';

export interface TransactionContext {
  runtime: Runtime;
  host: Host;
  scratchRepo: ScratchRepo;
  project: Project;
  ecosystemOf: EcosystemOf;
}
