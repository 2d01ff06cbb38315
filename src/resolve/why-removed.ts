import type { Lock } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';

export function whyRemoved(name: string, lock: Lock, manifest: Manifest): string {
  if (lock.get(name)?.dependency) return 'no longer required';
  return manifest.packages.has(name) ? 'its groups are disabled' : 'no longer in the manifest';
}
