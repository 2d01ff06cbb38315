import type { Candidate, LibraryRules } from '../../ecosystems/ecosystem.js';
import { findNearestTag } from '../../sources/git/git-source.js';
import type { SourceContext } from '../../sources/source.js';
import { nameProblem } from '../../state/check-values.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { asDependency, isFoundByName, recipeOf, withRecipe } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { hasCategory } from '../../support/codes.js';
import { remember } from '../../support/collections.js';
import { EspalierError, isOfCategory } from '../../support/errors.js';
import { nearMatches } from '../../support/suggest.js';
import { redact } from '../../support/text.js';
import { resolveEntry } from '../resolve-entries.js';
import type { ResolveRequest } from '../resolve-request.js';
import { firstHoldingLibrary } from './holding-library.js';
import { PackageNode } from './package-node.js';

/** How far a package has been moved from its plain choice, in search of versions that fit together. */
export interface Adjustment {
  /** `newest`: its newest release, though it is locked. `tip`: its branch. */
  pull?: 'newest' | 'tip';
  /** Releases whose requirements cannot be met. */
  rejected?: string[];
}

/** Makes the node of a package, once for each adjustment. */
export class NodeFactory {
  private readonly nodes = new Map<string, Promise<PackageNode>>();
  private readonly found = new Map<string, Candidate>();

  constructor(
    private readonly context: SourceContext,
    private readonly rules: LibraryRules,
    private readonly request: ResolveRequest,
  ) {}

  /** `spec.remote` is empty for a package that is to be found by name. */
  node(spec: PackageSpec, { pull, rejected = [] }: Adjustment = {}): Promise<PackageNode> {
    return remember(this.nodes, JSON.stringify([spec.name, spec.path, pull, rejected]), async () => {
      const locked = this.request.lock.get(spec.name);
      const known = spec.remote ? undefined : (locked ?? this.found.get(spec.name));
      if (!spec.remote && !known) return this.discover(spec);
      const located = known ? { ...spec, method: known.method, remote: known.remote } : spec;
      const isDependency = locked && !this.request.manifest.packages.has(spec.name);
      const wanted = isDependency ? asDependency(located, locked, this.context.sources[locked.method]) : located;
      return this.resolve(wanted, known?.foundIn, { pull, rejected });
    });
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
    const hasRecipes = isFoundByName({ foundIn }) && context.sources[wanted.method].isRepository;
    // What is locked is looked up again only by an upgrade, or for a library that is new to it.
    const recipeFor = async (library: string) => {
      const known = hasRecipes && isSameRemote ? recipeOf(locked, library) : undefined;
      const isSettled = locked && !upgrading && librariesOf(locked).includes(library);
      return hasRecipes && !isSettled ? ((await this.rules.recipe(context, library, wanted.remote)) ?? known) : known;
    };
    const recipe = await recipeFor(name);
    const attempt = async (skippedTags: string[] | undefined, update = pull === 'tip' ? 'unstable' : wanted.update) => {
      // A version that is tried and dropped must leave no warning behind.
      const warnings: KnownWarning[] = [];
      const own = { ...context, warn: (warning: KnownWarning) => warnings.push(warning) };
      const spec = withRecipe({ ...wanted, update }, recipe, skippedTags);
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

  /** For an untagged commit with no version header, which must meet a minimum. */
  async addNearestTag({ input }: PackageNode): Promise<boolean> {
    const { entry, spec, context } = input;
    const nearestTag =
      entry.commit && !entry.nearestTag
        ? await findNearestTag(context, { ...spec, remote: spec.remote || entry.remote }, entry.commit)
        : undefined;
    if (nearestTag) input.entry = { ...entry, nearestTag };
    return nearestTag !== undefined;
  }

  private async tryCandidate(spec: PackageSpec, candidate: Candidate): Promise<PackageNode | undefined> {
    const { method, remote, foundIn } = candidate;
    const { isRepository } = this.context.sources[method];
    if (!isRepository && (spec.ref ?? spec.branch)) return undefined;
    // A forge asks for a password where a repository does not exist.
    if (isRepository) this.context.upstreams.transport.neverPrompt(remote);
    const node = await this.resolve({ ...spec, method, remote }, foundIn, {});
    return !isRepository || (await node.contents()).holds(spec.name) ? node : undefined;
  }

  private async discover(spec: PackageSpec): Promise<PackageNode> {
    const { context, rules } = this;
    const { name } = spec;
    const problem = nameProblem(name);
    if (problem) throw new EspalierError('unknown-package', `the name "${name}" ${problem}`, [rules.unknownHint]);
    const tried = new Map<string, EspalierError | undefined>();
    const passed: KnownWarning[] = [];
    let listed = false;
    for await (const candidate of rules.candidates(context, name)) {
      if (tried.has(candidate.remote)) continue;
      tried.set(candidate.remote, undefined);
      listed ||= !candidate.guess;
      try {
        const node = await this.tryCandidate(spec, candidate);
        if (!node) continue;
        this.found.set(name, candidate);
        node.input.warnings.push(...passed);
        return node;
      } catch (error) {
        if (!isOfCategory(error, 'unreachable', 'not-there')) throw error;
        tried.set(candidate.remote, error);
        if (!candidate.guess)
          passed.push({
            code: 'candidate-failed',
            package: name,
            message: `passed over an address from ${candidate.foundIn}: ${error.message}`,
          });
      }
    }
    const errors = [...tried.values()].flatMap((error) => error ?? []);
    const decisive = errors.find(({ code }) => hasCategory(code, 'decisive'));
    if (decisive) throw decisive;
    const failures: KnownWarning[] = [];
    const near = nearMatches(
      name,
      await rules.knownNames({ ...context, warn: (warning) => failures.push(warning) }, name),
      5,
    ).filter((other) => other !== name);
    const places = [...tried].map(([remote, error]) => `\n${error?.message ?? `${redact(remote)} does not hold it`}`);
    const notes = failures.map(({ message }) => `\n${message}`);
    throw new EspalierError(
      'unknown-package',
      `${listed ? 'it is listed, but none of its addresses gives it:' : `no package of this name was found${near.length > 0 ? `; did you mean ${near.join(', ')}?` : ''}`}${[...notes, ...places].join('')}`,
      [rules.unknownHint],
    );
  }
}
