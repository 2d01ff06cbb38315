import type { LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { fromFirstRemote } from './first-remote.js';
import { type Latest, nothingNewer } from './listing.js';
import type { SourceContext } from './source.js';

/** What upstream has now, from the first remote that answers. */
export async function findLatest(context: SourceContext, spec: PackageSpec, locked: LockEntry): Promise<Latest> {
  // Versions of two kinds of source cannot be compared.
  if (spec.method !== locked.method) return nothingNewer(locked);
  return fromFirstRemote(context, { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] }, (remote) =>
    context.sources[spec.method].latest(context, { spec, remote, locked }),
  );
}
