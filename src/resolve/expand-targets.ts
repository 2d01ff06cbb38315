import { providersIn } from '../state/lock/dependencies.js';
import type { Lock } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import { EspalierError } from '../support/errors.js';
import { didYouMean } from '../support/suggest.js';
import { listSome } from '../support/text.js';

/** The packages that names of packages and groups stand for. With no names: `undefined`, which means all. */
export function expandTargets(
  names: readonly string[] | undefined,
  { manifest, lock }: { manifest: Manifest; lock: Lock },
): Set<string> | undefined {
  if (!names?.length) return undefined;
  const providers = providersIn(lock);
  const known = new Set([...manifest.packages.keys(), ...manifest.groups.keys(), ...providers.keys()]);
  const unknown = names.filter((name) => !known.has(name));
  if (unknown.length > 0) {
    const lines = unknown.map((name) => `there is no package or group "${name}"${didYouMean(name, known)}`);
    throw new EspalierError('unknown-target', lines.join('\n'), [
      known.size > 0 ? `The names are: ${listSome([...known], 20)}.` : 'The manifest declares none yet.',
    ]);
  }
  // A library stands for the package that provides it too.
  const members = names.flatMap((name) => manifest.groups.get(name)?.packages ?? name);
  return new Set(members.flatMap((name) => [name, providers.get(name) ?? name]));
}
