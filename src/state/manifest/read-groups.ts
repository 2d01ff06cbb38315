import { didYouMean } from '../../support/suggest.js';
import { nameProblem } from '../check-values.js';
import type { Group } from './manifest.js';
import type { Problems } from './problems.js';
import { INHERITED_KEYS, type RawGroup, type RawManifest, type RawPackage, type RawPolicy } from './raw-manifest.js';

export type GroupWithPolicy = Group & { name: string; policy: RawPolicy };

export function readGroups(raw: RawManifest, problems: Problems): GroupWithPolicy[] {
  const declared = new Set(Object.keys(raw.packages ?? {}));
  return Object.entries(raw.groups ?? {}).map(([name, value]) => {
    const at = ['groups', name];
    const problem = declared.has(name) ? 'is also a package; a name is one or the other' : nameProblem(name);
    if (problem) problems.add(at, `the group name "${name}" ${problem}`, 'key');
    const group: RawGroup = Array.isArray(value) ? { packages: value } : (value ?? {});
    const packages = [group.packages].flat().flatMap((member, index) => {
      if (!member) return [];
      if (declared.has(member)) return member;
      if (raw.packages !== null) {
        const place = Array.isArray(value) ? [...at, index] : [...at, 'packages', index];
        problems.add(
          place,
          `the group ${name} lists "${member}", which is not a declared package${didYouMean(member, declared)}`,
        );
      }
      return [];
    });
    return { name, packages: [...new Set(packages)], enabled: group.enabled ?? true, policy: group.policy ?? {} };
  });
}

/** The policy that reaches a package from its groups and the top level, where it sets none itself. */
export function inheritPolicy(
  name: string,
  own: RawPackage,
  { groups, top }: { groups: GroupWithPolicy[]; top: RawPolicy },
  problems: Problems,
): RawPolicy {
  const settings = INHERITED_KEYS.map((key) => {
    const decided = own[key] != null || (key === 'update' && Boolean(own.branch ?? own.version ?? own.ref));
    const [first, ...others] = groups.filter(({ policy }) => policy[key] != null);
    const disagreeing = others.find(({ policy }) => policy[key] !== first?.policy[key]);
    if (first && disagreeing && !decided) {
      problems.add(
        ['groups', disagreeing.name, 'policy', key],
        `the groups ${first.name} (${first.policy[key]}) and ${disagreeing.name} (${disagreeing.policy[key]}) disagree about "${key}" for ${name}; set it on the package`,
      );
    }
    return [key, own[key] ?? first?.policy[key] ?? top[key]];
  });
  return Object.fromEntries(settings);
}
