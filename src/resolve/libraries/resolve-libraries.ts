import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext, Sources } from '../../sources/source.js';
import { takesOnlyShipped } from '../../state/filter.js';
import { edgesOf, librariesOf } from '../../state/lock/dependencies.js';
import { type Lock, sameEntry, versionLabel } from '../../state/lock/lock.js';
import { codeOf, EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { forEachPackage } from '../../support/runtime.js';
import { describeNeed, isEnforced } from '../minimums.js';
import type { Resolution, ResolveRequest } from '../resolve-request.js';
import { whyRemoved } from '../resolve-request.js';
import { Closure, type ClosureInput, type Member } from './closure.js';
import { checkChoicesUsed } from './dependency-choices.js';
import { type Adjustment, NodeFactory } from './node-factory.js';
import { takeShipped } from './take-shipped.js';
import { type Unmet, unmetLibraries } from './unmet.js';

/** Looks for versions that fit together. Every move only narrows the choice, so the search ends. */
class VersionSearch {
  private readonly adjustments = new Map<string, Adjustment>();
  private readonly tried = new Set<string>();
  /** Why a package was held below its newest release, and why one has no release that fits. */
  readonly heldBack = new Map<string, string>();
  private readonly withoutFit = new Map<string, string>();
  readonly pulledFor = new Map<string, Unmet>();
  private readonly input: ClosureInput & { factory: NodeFactory };

  constructor(context: SourceContext, rules: LibraryRules, request: ResolveRequest) {
    this.input = {
      context,
      rules,
      request,
      factory: new NodeFactory(context, rules, request),
      adjustments: this.adjustments,
    };
  }

  private isFirstTry(key: string): boolean {
    const isFirst = !this.tried.has(key);
    this.tried.add(key);
    return isFirst;
  }

  /** A minimum that the lock already records as unmet is not asked about again. */
  private isNewlyUnmet({ dependent, library, minimum }: Unmet): boolean {
    const { lock, upgrade } = this.input.request;
    return upgrade || lock.get(dependent)?.requires?.[library] !== minimum;
  }

  /** Moves a provider up: to its newest release, and then, if nobody declared it, to its branch. */
  private async pull(need: Unmet, { node, dependency, frozen }: Member): Promise<boolean> {
    const { name, input } = node;
    const { locked, entry } = input;
    const spec = frozen ? this.input.request.manifest.packages.get(name) : input.spec;
    const adjustment = this.adjustments.get(name) ?? {};
    if (
      need.found === undefined &&
      this.isFirstTry(`tag ${name} ${entry.commit}`) &&
      (await this.input.factory.addNearestTag(node))
    )
      return true;
    if (!spec || adjustment.rejected || spec.ref || spec.constraint?.kind === 'exact') return false;
    const mayFollow = entry.commit !== undefined && !entry.branch && (dependency || locked?.tracking === 'minimum');
    const pull =
      locked && this.isFirstTry(`newest ${name}`)
        ? 'newest'
        : mayFollow && this.isFirstTry(`tip ${name}`)
          ? 'tip'
          : undefined;
    // A move that did not help is taken back.
    if (pull) this.adjustments.set(name, { pull });
    else if (!adjustment.pull || !this.adjustments.delete(name)) return false;
    if (pull) this.pulledFor.set(name, need);
    else this.pulledFor.delete(name);
    return true;
  }

  /** Drops a package's release for the one before. False if it has none. */
  private async stepBack({ node, frozen }: Member, why: string): Promise<boolean> {
    const { name, input } = node;
    const { spec, entry } = input;
    const { pull, rejected = [] } = this.adjustments.get(name) ?? {};
    if (!this.heldBack.has(name)) this.heldBack.set(name, why);
    const fixed =
      frozen ||
      spec.ref ||
      spec.constraint?.kind === 'exact' ||
      (entry.branch && pull !== 'tip') ||
      !this.input.context.sources[entry.method].keepsOldReleases;
    if (fixed) return false;
    const next = { rejected: pull === 'tip' ? rejected : [...rejected, present(entry.version, "a release's version")] };
    try {
      await this.input.factory.node({ ...spec, update: 'stable', remote: entry.foundIn ? '' : spec.remote }, next);
    } catch (error) {
      if (codeOf(error) === 'unknown-version') return false;
      throw error;
    }
    this.adjustments.set(name, next);
    return true;
  }

  private explain(need: Pick<Unmet, 'message' | 'provider'>): string {
    const deeper = need.provider && (this.withoutFit.get(need.provider) ?? this.heldBack.get(need.provider));
    return deeper ? `${need.message}\n  ${deeper}` : need.message;
  }

  async run(): Promise<{ closure: Closure; lock: Lock; unmet: Unmet[] }> {
    const { rules, request } = this.input;
    search: for (;;) {
      const closure = await new Closure(this.input).close();
      const lock = await closure.toLock();
      const unmet = unmetLibraries(lock, rules);
      const enforced = (need: Pick<Unmet, 'dependent' | 'library'>) =>
        isEnforced({ ...need, name: need.library }, request.manifest);
      let moved = false;
      const isFrozen = (name: string | undefined) => name !== undefined && closure.members.get(name)?.frozen;
      // A package that is not a target changes version only for the sake of a target.
      const inScope = unmet.filter(({ dependent, provider }) => !isFrozen(provider) || !isFrozen(dependent));
      const toMeet = inScope.filter((each) => this.isNewlyUnmet(each) || enforced(each));
      for (const [provider, need] of new Map(toMeet.map((each) => [each.provider, each]))) {
        const member = provider === undefined ? undefined : closure.members.get(provider);
        if (member && (await this.pull(need, member))) moved = true;
      }
      if (moved) continue;

      const needingUnfit = edgesOf(lock).filter(({ provider }) => provider && this.withoutFit.has(provider));
      const blocked = [
        ...unmet.filter(enforced),
        ...needingUnfit.map((edge) => ({
          ...edge,
          message: `${edge.dependent} needs ${edge.library}, no release of which fits`,
        })),
      ];
      for (const need of blocked.filter(({ dependent }) => !this.withoutFit.has(dependent))) {
        const member = present(closure.members.get(need.dependent), `the package ${need.dependent}`);
        if (await this.stepBack(member, this.explain(need))) continue search;
        // The newest release's reason, and the oldest one's.
        const why = [...new Set([this.heldBack.get(need.dependent), this.explain(need)])].join('\n  ');
        if (!member.dependency) {
          throw new EspalierError(
            'min-version',
            `no release of ${need.dependent} that the manifest allows has requirements that can be met:\n  ${why}`,
            [`Allow other versions, raise "${rules.platform.setting}", or set "enforce-min-version: false".`],
          );
        }
        this.withoutFit.set(need.dependent, why);
        continue search;
      }
      return { closure, lock, unmet };
    }
  }
}

function reasonFor(
  name: string,
  { search, desired, sources }: { search: VersionSearch; desired: Lock; sources: Sources },
  { lock, manifest }: ResolveRequest,
): string | undefined {
  const before = lock.get(name);
  const after = desired.get(name);
  if (!after) return whyRemoved(name, lock, manifest);
  const need =
    search.pulledFor.get(name) ??
    (!before && after.dependency ? edgesOf(desired).find(({ provider }) => provider === name) : undefined);
  const added = librariesOf(after).filter(
    (library) => library !== name && !librariesOf(before ?? {}).includes(library),
  );
  const parts = [
    need && describeNeed(need),
    before && before.dependency !== after.dependency && (after.dependency ? 'now only a dependency' : 'now declared'),
    added.length > 0 && `provides ${added.join(', ')}`,
    after.shipped && !takesOnlyShipped(after) && before?.tree !== after.tree && 'whole, since no recipe fits it',
    !before && after.foundIn && `${sources[after.method].remoteIsName ? '' : `${after.remote}, `}from ${after.foundIn}`,
  ];
  return parts.filter(Boolean).join('; ') || undefined;
}

/**
 * Limits each package to its shipped files. One that is not a target keeps its files, unless it was limited before and
 * a target needs another of its libraries.
 */
async function takeShippedOfAll(
  { context, rules, request }: Pick<ClosureInput, 'context' | 'rules' | 'request'>,
  closure: Closure,
  desired: Lock,
): Promise<void> {
  const open = [...closure.members].flatMap(([name, { node, frozen }]) => {
    const entry = present(desired.get(name), "a member's entry");
    const keepsFiles = frozen && (!entry.shipped || entry === request.lock.get(name));
    return keepsFiles ? [] : { name, entry, spec: node.input.spec };
  });
  await forEachPackage(context.runtime, 'Reading', open, async ({ name, entry, spec }) => {
    desired.set(name, await takeShipped(context, { rules, spec, request }, entry));
  });
}

/** For an ecosystem whose packages state their own requirements: resolves the whole closure. */
export async function resolveLibraries(
  context: SourceContext,
  rules: LibraryRules,
  request: ResolveRequest,
): Promise<Resolution> {
  const search = new VersionSearch(context, rules, request);
  const { closure, lock: desired, unmet } = await search.run();
  checkChoicesUsed(request.dependencyChoices, desired);
  await takeShippedOfAll({ context, rules, request }, closure, desired);
  const resolution: Resolution = { desired, downgrades: new Set(), reasons: new Map() };
  for (const [name, { node }] of closure.members) {
    const { entry, older, warnings, locked } = node.input;
    for (const warning of warnings) context.warn(warning);
    if (older) resolution.downgrades.add(name);
    const heldBack = search.heldBack.get(name);
    const need = search.pulledFor.get(name);
    if (heldBack)
      context.warn({
        code: 'held-back',
        package: name,
        message: `stepped back to ${versionLabel(entry)}, because ${heldBack}`,
      });
    else if (need && entry.tracking === 'minimum' && locked?.commit !== entry.commit) {
      context.warn({
        code: 'branch-tip',
        package: name,
        message: `no release is as new as the ${need.minimum} that ${need.dependent} needs, so the tip of the branch ${entry.branch} is taken`,
      });
    }
  }
  for (const { provider, dependent, message } of unmet)
    context.warn({ code: 'min-version', package: provider ?? dependent, message });
  for (const name of new Set([...request.lock.keys(), ...desired.keys()])) {
    const reason = sameEntry(request.lock.get(name), desired.get(name))
      ? undefined
      : reasonFor(name, { search, desired, sources: context.sources }, request);
    if (reason) resolution.reasons.set(name, reason);
  }
  return resolution;
}
