import type { EcosystemOf } from '../ecosystems/ecosystem.js';
import type { Host } from '../git/host.js';
import type { Workbench } from '../git/workbench.js';
import type { Project } from '../state/project.js';
import type { Runtime } from '../support/runtime.js';

export interface TransactionContext {
  runtime: Runtime;
  host: Host;
  bench: Workbench;
  project: Project;
  ecosystemOf: EcosystemOf;
}
