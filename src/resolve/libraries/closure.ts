import type { LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { librariesOf, providersIn } from '../../state/lock/dependencies.js';
import type { Lock } from '../../state/lock/lock.js';
import { isFoundByName } from '../../state/lock/locked-spec.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { EspalierError } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText } from '../../support/text.js';
import type { ResolveRequest } from '../resolve-request.js';
import { folderNameRank, hasOwnSettings, specFor } from './folder-owner.js';
import type { Adjustment, NodeFactory } from './node-factory.js';
import type { PackageNode } from './package-node.js';

/** One package of the closure. */
export interface Member {
  node: PackageNode;
  /** Its libraries that something needs. */
  used: Set<string>;
  dependency: boolean;
  /** The package is not a target of the command, so it keeps its locked version. */
  frozen: boolean;
}

export interface LibraryNeed {
  dependent: string;
  library: string;
  minimum: string;
}

interface WantedLibrary {
  /** The library that is wanted, and the package that would be made for it. */
  name: string;
  spec: PackageSpec;
  need?: LibraryNeed;
}

export interface ClosureInput {
  context: SourceContext;
  rules: LibraryRules;
  request: ResolveRequest;
  factory: Pick<NodeFactory, 'node' | 'frozen'>;
  adjustments: Map<string, Adjustment>;
}

/** The declared packages and all that they need, found in waves that each run in parallel. */
export class Closure {
  readonly members = new Map<string, Member>();
  readonly needs: LibraryNeed[] = [];
  private readonly providers = new Map<string, Member>();
  private pending: LibraryNeed[] = [];

  constructor(private readonly input: ClosureInput) {}

  providerOf(library: string): Member | undefined {
    return this.providers.get(library);
  }

  async toLock(): Promise<Lock> {
    const entries = [...this.members].map(async ([name, { node, used, dependency, frozen }]) => {
      const entry = await node.toEntry(used, dependency);
      const isUnchanged = frozen && librariesOf(entry).join() === librariesOf(node.input.entry).join();
      return [name, isUnchanged ? node.input.entry : entry] as const;
    });
    return new Map(await Promise.all(entries));
  }

  private async use(member: Member, library: string): Promise<void> {
    if (!this.providers.has(library)) this.providers.set(library, member);
    if (member.used.has(library)) return;
    member.used.add(library);
    const { requires, problem } = await member.node.facts(library);
    if (problem)
      member.node.input.warnings.push({ code: 'requirements-unreadable', package: member.node.name, message: problem });
    this.require(member, Object.entries(requires));
  }

  private require({ node }: Member, requirements: Iterable<[string, string]>): void {
    const needs = [...requirements].map(([library, minimum]) => ({ dependent: node.name, library, minimum }));
    this.needs.push(...needs);
    this.pending.push(...needs);
  }

  /**
   * The library that a declared package stands for. A folder keeps its name while only other libraries in it are used.
   * If that name is declared again, it means the library of that name.
   */
  private async libraryNamedBy(node: PackageNode): Promise<string> {
    const main = await node.mainLibrary();
    const mayBeOther = isFoundByName(node.input.entry) || this.input.request.manifest.packages.has(main);
    return main !== node.name && mayBeOther && (await node.wholeContents()).holds(node.name) ? node.name : main;
  }

  /**
   * A required library may have the name of a package in which only other libraries are used so far. This uses it too.
   */
  private async useLibrariesNamedLikePackages(needs: LibraryNeed[]): Promise<void> {
    for (const { library } of needs) {
      const member = this.members.get(library);
      const isUnused = member && !member.used.has(library);
      if (isUnused && (await member.node.wholeContents()).holds(library)) await this.use(member, library);
    }
  }

  private async admit(
    node: PackageNode,
    { dependency, frozen = false, library }: { dependency: boolean; frozen?: boolean; library?: string },
  ): Promise<void> {
    const member = { node, used: new Set<string>(), dependency, frozen };
    this.members.set(node.name, member);
    this.providers.set(node.name, member);
    for (const each of frozen ? librariesOf(node.input.entry) : [library ?? (await this.libraryNamedBy(node))])
      await this.use(member, each);
    this.require(member, node.input.spec.requires);
  }

  /** A member whose own files hold a library. A copy that a package merely bundles counts only where it is new enough. */
  private async memberHolding(
    { name: library, need }: WantedLibrary,
    candidate?: PackageNode,
  ): Promise<Member | undefined> {
    const { rules, request } = this.input;
    const declared = request.manifest.packages.get(library);
    if (declared && (hasOwnSettings(declared, request.manifest.directory) || request.lock.has(library)))
      return undefined;
    const members = [...this.members.values()].filter(
      ({ node }) => !declared?.remote || node.input.spec.remote === declared.remote,
    );
    const recorded = members.find(({ node }) => node.records(library));
    if (recorded) return recorded;
    // A library that the lock has as a package of its own stays one, unless a new package holds it.
    for (const member of members.filter(({ node }) => !request.lock.has(library) || !node.recorded)) {
      const { node } = member;
      const sameRemote = node.input.entry.remote === candidate?.input.entry.remote;
      const isThere = sameRemote
        ? (await node.wholeContents()).holds(library)
        : (await node.contents()).offers(library);
      if (!isThere) continue;
      const own = await node.facts(library);
      const main = await node.facts(await node.mainLibrary());
      const related =
        sameRemote ||
        library.startsWith(`${node.name}-`) ||
        (own.version !== undefined && own.version === main.version);
      if (related || (need && !declared && rules.meets(own.version, need.minimum))) return member;
    }
    return undefined;
  }

  /** Meets a requirement from a package that is already a member. False if there is no such member. */
  private async join(member: Member | undefined, { name, need }: WantedLibrary): Promise<boolean> {
    if (!member) return false;
    const { spec, warnings } = member.node.input;
    if (spec.update === 'stable' && this.input.request.manifest.packages.get(name)?.update === 'unstable') {
      const message = `it is vendored as a part of ${spec.name}, which follows releases; set "update" on that`;
      warnings.push({ code: 'policy-ignored', package: name, message });
    }
    if (!need) member.dependency = false;
    await this.use(member, name);
    return true;
  }

  private async make(requirement: WantedLibrary): Promise<{ requirement: WantedLibrary; node: PackageNode }> {
    const { factory, adjustments } = this.input;
    try {
      return { requirement, node: await factory.node(requirement.spec, adjustments.get(requirement.spec.name)) };
    } catch (error) {
      if (!requirement.need || !(error instanceof EspalierError)) throw error;
      throw new EspalierError(error.code, `(required by ${requirement.need.dependent}) ${error.message}`, error.hints);
    }
  }

  private async resolveBatch(requirements: WantedLibrary[]): Promise<void> {
    const { context, request } = this.input;
    const open: WantedLibrary[] = [];
    for (const requirement of requirements) {
      const isJoined = await this.join(await this.memberHolding(requirement), requirement);
      if (!isJoined) open.push(requirement);
    }
    const made = await forEachPackage(context.runtime, 'Resolving', open, (requirement) => this.make(requirement));
    const rank = (node: PackageNode) => folderNameRank(node, request.manifest.directory);
    for (const { requirement, node } of made.sort((a, b) => compareText(rank(a.node), rank(b.node)))) {
      const holder = this.members.get(node.name) ?? (await this.memberHolding(requirement, node));
      if (await this.join(holder, requirement)) continue;
      const declared = request.manifest.packages.has(node.name);
      await this.admit(node, {
        dependency: requirement.need !== undefined && !declared,
        library: requirement.name === node.name && declared ? undefined : requirement.name,
      });
    }
  }

  private async admitRoots(): Promise<void> {
    const { factory, request, adjustments } = this.input;
    const { manifest, lock } = request;
    // A package that must change version for a target's sake becomes a target too.
    const targets = request.targets && new Set([...request.targets, ...adjustments.keys()]);
    for (const [name, entry] of lock) {
      if (targets && !targets.has(name) && !entry.dependency)
        await this.admit(factory.frozen({ ...manifest.defaults, name }, entry), { dependency: false, frozen: true });
    }
    const holders = providersIn(lock);
    const isTarget = (name: string) => !targets || targets.has(name) || targets.has(holders.get(name) ?? name);
    const roots = [...manifest.packages.values()].filter(
      ({ name, enabled }) => enabled && !(lock.has(name) ? this.members : this.providers).has(name) && isTarget(name),
    );
    const requirements = roots.map(({ name }) => ({ name, spec: specFor(request, name) }));
    // A package with a remote may be the repository that a bare name belongs to.
    await this.resolveBatch(requirements.filter(({ spec }) => spec.remote || lock.has(spec.name)));
    await this.resolveBatch(requirements.filter(({ spec }) => !spec.remote && !lock.has(spec.name)));
  }

  async close(): Promise<this> {
    const { rules, request } = this.input;
    await this.admitRoots();
    while (this.pending.length > 0) {
      const needs = this.pending;
      this.pending = [];
      await this.useLibrariesNamedLikePackages(needs);
      const unmet = needs.filter(
        ({ library, minimum }) =>
          library !== rules.platform.name && !this.providers.has(library) && !rules.isSupplied(library, minimum),
      );
      const firsts = new Map(unmet.toReversed().map((need) => [need.library, need]));
      const requirements = [...firsts.values()]
        .sort((a, b) => compareText(a.library, b.library))
        .map((need) => ({ name: need.library, spec: specFor(request, need.library), need }));
      await this.resolveBatch(requirements);
    }
    return this;
  }
}
