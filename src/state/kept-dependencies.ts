import { reachable } from '../support/collections.js';
import { type Lock, type LockEntry, requirementsOf } from './lock.js';
import type { PackageSpec } from './manifest.js';

function specFromLock(name: string, entry: LockEntry, defaults: PackageSpec): PackageSpec {
  const { method, remote, path, ref, tagPattern, subdir, include, exclude, submodules, tracking, version } = entry;
  return {
    ...defaults,
    ...{ name, method, remote, path, ref, tagPattern },
    constraint: method === 'url' && version ? { kind: 'exact', text: version } : undefined,
    update: tracking === 'branch' || tracking === 'default-branch' ? 'unstable' : 'stable',
    branch: tracking === 'branch' ? entry.branch : undefined,
    prerelease: /\d[-.]?(rc|alpha|beta|pre)/i.test(version ?? ''),
    verifySignature: entry.signed ?? false,
    filter: { subdir, include, exclude, submodules: submodules === 'skip' ? 'skip' : undefined },
    requires: new Map(requirementsOf(entry)),
    enabled: false,
    undeclared: true,
  };
}

/** Packages that have left the manifest while others still require them. The lock is then all that describes them. */
export function keptDependencies(declared: PackageSpec[], lock: Lock, defaults: PackageSpec): PackageSpec[] {
  const specs = new Map(declared.map((spec) => [spec.name, spec]));
  const needed = reachable(
    specs.keys(),
    (name) => specs.get(name)?.requires.keys() ?? requirementsOf(lock.get(name)).map(([other]) => other),
  );
  return [...lock]
    .filter(([name]) => needed.has(name) && !specs.has(name))
    .map(([name, entry]) => specFromLock(name, entry, defaults));
}
