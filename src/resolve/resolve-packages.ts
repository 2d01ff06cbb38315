import { buildContent, type Content, contentOf, sameFilter } from '../sources/build-content.js';
import type { Fetched, Pin, SourceContext } from '../sources/source.js';
import { originOf, SOURCES } from '../sources/sources.js';
import { canonicalEntry, type Lock, type LockEntry, requirementsOf } from '../state/lock.js';
import type { Manifest } from '../state/manifest.js';
import { groupBy, reachable } from '../support/collections.js';
import { forEachPackage } from '../support/runtime.js';
import { type Choice, choosePin, heldPin, isSettled, type Request } from './choose-pin.js';
import { checkMinimums } from './minimums.js';

export interface ResolveRequest {
  manifest: Manifest;
  lock: Lock;
  /** Package names. With none, every package is a target. */
  targets: Set<string> | undefined;
  upgrade: boolean;
  followMovedTags: boolean;
}

export interface Resolution {
  /** The lock as it should be. */
  desired: Lock;
  downgrades: Set<string>;
  reasons: Map<string, string>;
}

function toEntry({ spec }: Request, pin: Pin, content: Content): LockEntry {
  return canonicalEntry({ ...pin, ...content, path: spec.path, requires: Object.fromEntries(spec.requires) });
}

/** The locked content, where the pin and the filter still mean it. */
function lockedContent({ locked, spec }: Request, pin: Pin): Content | undefined {
  const same =
    locked &&
    locked.commit === pin.commit &&
    locked.sha256 === pin.sha256 &&
    (pin.commit !== undefined || locked.version === pin.version) &&
    locked.remote === pin.remote &&
    sameFilter(locked, spec.filter);
  return same ? contentOf(locked) : undefined;
}

async function resolveAll(context: SourceContext, requests: Request[], resolution: Resolution): Promise<void> {
  const open = requests.filter((request) => {
    const held = heldPin(request);
    const content = isSettled(request, held) && lockedContent(request, held);
    if (held && content) resolution.desired.set(request.name, toEntry(request, held, content));
    return !content;
  });
  const chosen = await forEachPackage(context.runtime, 'Fetching', open, async (request) => {
    const held = heldPin(request);
    const choice: Choice = isSettled(request, held) ? { pin: held, older: false } : await choosePin(context, request);
    const { pin } = choice;
    const got: Content | Fetched =
      lockedContent(request, pin) ??
      (await SOURCES[pin.method].fetch(context, pin, originOf(request.name, pin, request.spec)));
    return { ...request, choice, got };
  });
  await forEachPackage(context.runtime, 'Reading', chosen, async (item) => {
    const { name, spec, choice, got } = item;
    const entry =
      'tree' in got
        ? toEntry(item, choice.pin, got)
        : toEntry(item, got.pin, await buildContent(context, name, got, spec.filter));
    resolution.desired.set(name, entry);
    if (choice.older) resolution.downgrades.add(name);
    if (choice.reason) resolution.reasons.set(name, choice.reason);
  });
}

/** Chooses a version for every wanted package in scope. What the lock already settles costs no network. */
export async function resolvePackages(
  context: SourceContext,
  { manifest, lock, targets, upgrade, followMovedTags }: ResolveRequest,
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
    .map((spec): Request => {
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
    resolution.reasons.set(name, specs.has(name) ? 'its groups are disabled' : 'no longer in the manifest');
  }
  await resolveAll(context, requests, resolution);
  for (const warning of checkMinimums(resolution.desired, manifest, inScope)) context.warn(warning);
  return resolution;
}
