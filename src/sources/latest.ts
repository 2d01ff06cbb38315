import type { LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { fromFirstRemote } from './first-remote.js';
import { type Latest, notChecked } from './listing.js';
import type { SourceContext } from './source.js';

/** What upstream has now, from the first remote that answers. */
export async function findLatest(
  context: SourceContext,
  spec: PackageSpec,
  locked: LockEntry,
  { withTimes = false } = {},
): Promise<Latest> {
  if (spec.method !== locked.method)
    return notChecked(locked, 'the manifest names another kind of remote than the lock; run "espalier apply"');
  return fromFirstRemote(context, { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] }, (remote) =>
    context.sources[spec.method].latest(context, { spec, remote, locked, withTimes }),
  );
}
