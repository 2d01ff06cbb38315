import type { EcosystemOf } from '../ecosystems/ecosystem.js';
import type { Head, Host } from '../git/host/host.js';
import { rootTreeOf } from '../git/plumbing/trees.js';
import type { SourceContext } from '../sources/source.js';
import type { Project } from '../state/project.js';

/** What planning reads from. It writes only to the scratch repository and the cache. */
export interface PlanContext extends SourceContext {
  host: Host;
  project: Project;
  head: Head;
  ecosystemOf: EcosystemOf;
}

export function headTreeOf({ head, scratchRepo }: Pick<PlanContext, 'head' | 'scratchRepo'>): Promise<string> {
  return rootTreeOf(scratchRepo, head.commit);
}
