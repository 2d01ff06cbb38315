import type { Lock } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import type { Session } from '../session.js';
import { ecosystemOf } from '../wiring.js';

/**
 * Fills in each package's libraries in the lock, if the ecosystem has libraries. Also returns the requirements that
 * nothing meets, and the setting that would ignore them.
 */
export async function withLibraries(
  session: Session,
  { manifest, lock, trees }: { manifest: Manifest; lock: Lock; trees: Map<string, string | undefined> },
): Promise<{ lock: Lock; missing?: { names: string[]; setting: string[] } }> {
  const { libraries } = await ecosystemOf(manifest);
  if (!libraries) return { lock };
  const { describeLibraries } = await import('../../resolve/libraries/describe-libraries.js');
  const described = await describeLibraries(session, libraries, {
    manifest,
    lock,
    committed: trees,
    targets: undefined,
    upgrade: false,
    followMovedTags: false,
  });
  const missing = { names: described.missing, setting: libraries.ignoreSetting };
  return { lock: described.lock, missing: missing.names.length > 0 ? missing : undefined };
}
