import { reachable } from '../../support/collections.js';
import { filterOf } from '../filter.js';
import { type Lock, type LockEntry, requirementsOf } from '../lock/lock.js';
import type { Methods } from '../methods.js';
import type { PackageSpec } from './manifest.js';

interface Known {
  lock: Lock;
  defaults: PackageSpec;
  methods: Methods;
}

function specFromLock(name: string, entry: LockEntry, { defaults, methods }: Known): PackageSpec {
  const { method, remote, path, ref, tagPattern, tracking, version, releases, unpack } = entry;
  return {
    ...defaults,
    ...{ name, method, remote, path, ref, tagPattern, releases, unpack },
    constraint: methods[method].versionIsLabel && !releases && version ? { kind: 'exact', text: version } : undefined,
    update: tracking === 'branch' || tracking === 'default-branch' ? 'unstable' : 'stable',
    branch: tracking === 'branch' ? entry.branch : undefined,
    prerelease: /\d[-.]?(rc|alpha|beta|pre)/i.test(version ?? ''),
    verifySignature: entry.signed ?? false,
    filter: filterOf(entry),
    requires: new Map(requirementsOf(entry)),
    enabled: false,
    undeclared: true,
  };
}

/** Packages that have left the manifest while others still require them. The lock is then all that describes them. */
export function keptDependencies(declared: PackageSpec[], known: Known): PackageSpec[] {
  const { lock } = known;
  const specs = new Map(declared.map((spec) => [spec.name, spec]));
  const needed = reachable(
    specs.keys(),
    (name) => specs.get(name)?.requires.keys() ?? requirementsOf(lock.get(name)).map(([other]) => other),
  );
  return [...lock]
    .filter(([name]) => needed.has(name) && !specs.has(name))
    .map(([name, entry]) => specFromLock(name, entry, known));
}
