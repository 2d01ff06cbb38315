import type { EcosystemOf } from '../ecosystems/ecosystem.js';
import type { SourceContext } from '../sources/source.js';
import { requirementsOf } from '../state/lock/lock.js';
import { groupBy, reachable } from '../support/collections.js';
import type { PinRequest } from './choose-pin.js';
import { checkChoicesUsed } from './libraries/dependency-choices.js';
import { checkMinimums } from './minimums.js';
import { resolveEntries } from './resolve-entries.js';
import type { Resolution, ResolveRequest } from './resolve-request.js';
import { whyRemoved } from './resolve-request.js';

/** For packages whose requirements are all in the manifest. */
async function resolveDeclared(
  context: SourceContext,
  { manifest, lock, targets, upgrade, followMovedTags, onArrival }: ResolveRequest,
): Promise<Resolution> {
  const specs = manifest.packages;
  const required = (name: string) => specs.get(name)?.requires.keys() ?? [];
  const wanted = reachable(
    [...specs.values()].flatMap(({ name, enabled }) => (enabled ? name : [])),
    required,
  );
  const scope = targets && reachable(targets, (name) => (wanted.has(name) ? required(name) : []));
  const inScope = (name: string) => !scope || scope.has(name);

  const allNeeds = [...wanted]
    .filter((name) => inScope(name) || lock.has(name))
    .flatMap((dependent) => {
      const known = new Map(requirementsOf(lock.get(dependent)));
      return [...(specs.get(dependent)?.requires ?? [])].map(([name, minimum]) => ({
        dependent,
        name,
        minimum,
        fresh: known.get(name) !== minimum && inScope(dependent),
      }));
    });
  const needs = groupBy(allNeeds, ({ name }) => name);
  const requests = [...specs.values()]
    .filter(({ name }) => wanted.has(name) && inScope(name))
    .map((spec): PinRequest => {
      const { name } = spec;
      return {
        name,
        spec,
        locked: lock.get(name),
        upgrade: upgrade && (targets?.has(name) ?? true),
        followMovedTags,
        needs: needs.get(name) ?? [],
      };
    });

  const resolution: Resolution = { desired: new Map(lock), downgrades: new Set(), reasons: new Map() };
  for (const name of [...lock.keys()].filter((each) => inScope(each) && !wanted.has(each))) {
    resolution.desired.delete(name);
    resolution.reasons.set(name, whyRemoved(name, lock, manifest));
  }
  for (const { name, entry, older, reason } of await resolveEntries(context, requests, onArrival)) {
    resolution.desired.set(name, entry);
    if (older) resolution.downgrades.add(name);
    if (reason) resolution.reasons.set(name, reason);
  }
  for (const warning of checkMinimums(resolution.desired, manifest, inScope)) context.warn(warning);
  return resolution;
}

/** Chooses a version for every wanted package in scope. What the lock already settles costs no network. */
export async function resolvePackages(
  context: SourceContext & { ecosystemOf: EcosystemOf },
  request: ResolveRequest,
): Promise<Resolution> {
  const { libraries } = await context.ecosystemOf(request.manifest);
  if (!libraries) {
    checkChoicesUsed(request.dependencyChoices, new Map());
    return resolveDeclared(context, request);
  }
  return (await import('./libraries/resolve-libraries.js')).resolveLibraries(context, libraries, request);
}
