import type { LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { redact } from '../support/text.js';
import type { Origin } from './source.js';

/** The remotes that may hold an entry's content. The manifest's spelling comes first, for its credentials. */
export function originOf(
  name: string,
  entry: Pick<LockEntry, 'remote' | 'method'>,
  spec: PackageSpec | undefined,
): Origin {
  const declared = spec?.method === entry.method ? [spec.remote, ...spec.otherRemotes].filter(Boolean) : [];
  const own = declared.find((remote) => redact(remote) === entry.remote) ?? entry.remote;
  return { name, remotes: [...new Set([own, ...declared])] };
}
