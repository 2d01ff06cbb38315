import type { CandidateRemote, LibraryRules } from '../../ecosystems/ecosystem.js';
import { findNearestTag } from '../../sources/git/git-source.js';
import type { SourceContext } from '../../sources/source.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { asDependency, isFoundByName, recipeOf, withRecipe, withUntagged } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { inferMethod } from '../../state/methods.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { remember } from '../../support/collections.js';
import { redact } from '../../support/text.js';
import { resolveEntry } from '../resolve-entries.js';
import type { ResolveRequest } from '../resolve-request.js';
import { findByName } from './find-by-name.js';
import { recipesFor } from './find-recipes.js';
import { firstHoldingLibrary } from './holding-library.js';
import { PackageNode } from './package-node.js';

/** How a package's version differs from the usual choice, in the search for versions that fit together. */
export interface Adjustment {
  /** `newest` takes its newest release, even though it is locked. `tip` takes the tip of its branch. */
  pull?: 'newest' | 'tip';
  /** Releases whose requirements cannot be met. */
  rejected?: string[];
}

/** Makes the node of a package, once for each adjustment. */
export class NodeFactory {
  private readonly nodes = new Map<string, Promise<PackageNode>>();
  private readonly found = new Map<string, CandidateRemote>();

  constructor(
    private readonly context: SourceContext,
    private readonly rules: LibraryRules,
    private readonly request: ResolveRequest,
  ) {}

  /** `spec.remote` is empty for a package that is to be found by name. */
  node(spec: PackageSpec, { pull, rejected = [] }: Adjustment = {}): Promise<PackageNode> {
    return remember(this.nodes, JSON.stringify([spec.name, spec.path, pull, rejected]), async () => {
      const locked = this.request.lock.get(spec.name);
      const isDeclared = this.request.manifest.packages.has(spec.name);
      const { remote, ...choice } = (isDeclared ? undefined : this.request.dependencyChoices?.get(spec.name)) ?? {};
      const chosen = remote === undefined ? undefined : await this.candidateAt(spec.name, remote);
      const known = chosen ?? (spec.remote ? undefined : (locked ?? this.found.get(spec.name)));
      if (!spec.remote && !known) return this.discover({ ...spec, ...choice });
      const located = known ? { ...spec, method: known.method, remote: known.remote } : spec;
      const keepsPolicy = locked && !isDeclared && !chosen;
      const wanted = keepsPolicy ? asDependency(located, locked, this.context.sources[locked.method]) : located;
      return this.resolve({ ...wanted, ...choice }, known?.foundIn, { pull, rejected });
    });
  }

  /** A remote that a person has chosen. It counts as found by name if the archives offer it. */
  private async candidateAt(name: string, remote: string): Promise<CandidateRemote> {
    const { context, rules, request } = this;
    for await (const candidate of rules.candidates(context, name)) if (candidate.remote === remote) return candidate;
    return { method: inferMethod(context.sources, remote, request.manifest), remote, foundIn: 'your choice' };
  }

  /** A locked package that the command was not asked to touch. */
  frozen(spec: PackageSpec, entry: LockEntry): PackageNode {
    const { context, rules, request } = this;
    const fixed = {
      ...spec,
      method: entry.method,
      remote: entry.remote,
      path: entry.path,
      requires: new Map(Object.entries(entry.requires ?? {})),
    };
    return new PackageNode({
      context,
      rules,
      spec: fixed,
      entry,
      locked: entry,
      committed: request.committed.get(spec.name),
      older: false,
      warnings: [],
      recipeFor: async (library) =>
        isFoundByName(entry) && entry.commit && !librariesOf(entry).includes(library)
          ? rules.recipe(context, library, entry.remote)
          : recipeOf(entry, library),
    });
  }

  private async resolve(
    wanted: PackageSpec,
    foundIn: string | undefined,
    { pull, rejected = [] }: Adjustment,
  ): Promise<PackageNode> {
    const { lock, upgrade, targets, followMovedTags, committed } = this.request;
    const { name } = wanted;
    const { context } = this;
    const locked = lock.get(name);
    const upgrading = pull !== undefined || (upgrade && (targets?.has(name) ?? true));
    const isSameRemote = locked?.remote === redact(wanted.remote);
    const isByName = isFoundByName({ foundIn });
    const recipeFor = recipesFor(context, this.rules, { spec: wanted, locked, isByName, isUpgrade: upgrading });
    const recipe = isByName ? await recipeFor(name) : undefined;
    const attempt = async (skippedTags: string[] | undefined, update = pull === 'tip' ? 'unstable' : wanted.update) => {
      // A version that is tried and dropped must leave no warning behind.
      const warnings: KnownWarning[] = [];
      const own = { ...context, warn: (warning: KnownWarning) => warnings.push(warning) };
      const spec = withRecipe(withUntagged({ ...wanted, update }, isByName, locked), recipe, skippedTags);
      const request = { name, spec, locked, upgrade: upgrading, followMovedTags, needs: [], rejected };
      const { entry, older } = await resolveEntry(own, request);
      const tracking = pull === 'tip' ? 'minimum' : entry.tracking;
      return new PackageNode({
        context: own,
        rules: this.rules,
        spec,
        entry: { ...entry, tracking, foundIn, skippedTags },
        locked,
        committed: committed.get(name),
        older,
        warnings,
        recipeFor,
      });
    };
    return firstHoldingLibrary(await attempt(isSameRemote ? locked.skippedTags : undefined), attempt);
  }

  /**
   * Records the nearest tag of an untagged commit with no version header, so that a minimum can be checked. False if
   * nothing was added.
   */
  async addNearestTag({ input }: PackageNode): Promise<boolean> {
    const { entry, spec, context } = input;
    const nearestTag =
      entry.commit && !entry.nearestTag
        ? await findNearestTag(context, { ...spec, remote: spec.remote || entry.remote }, entry.commit)
        : undefined;
    if (nearestTag) input.entry = { ...entry, nearestTag };
    return nearestTag !== undefined;
  }

  private async discover(spec: PackageSpec): Promise<PackageNode> {
    const resolveAt = ({ method, remote, foundIn }: CandidateRemote) =>
      this.resolve({ ...spec, method, remote }, foundIn, {});
    const { node, candidate } = await findByName({ context: this.context, rules: this.rules, spec, resolveAt });
    this.found.set(spec.name, candidate);
    return node;
  }
}
