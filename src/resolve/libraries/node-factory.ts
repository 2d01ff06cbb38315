import type { Candidate, LibraryRules } from '../../ecosystems/ecosystem.js';
import { findNearestTag } from '../../sources/git/git-source.js';
import type { SourceContext } from '../../sources/source.js';
import { nameProblem } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { hasCategory } from '../../support/codes.js';
import { remember } from '../../support/collections.js';
import { EspalierError, isOfCategory } from '../../support/errors.js';
import { nearMatches } from '../../support/suggest.js';
import { redact } from '../../support/text.js';
import { resolveEntry } from '../resolve-entries.js';
import type { ResolveRequest } from '../resolve-request.js';
import { PackageNode } from './package-node.js';

/** How far a package has been moved from its plain choice, in search of versions that fit together. */
export interface Adjustment {
  /** `newest`: its newest release, though it is locked. `tip`: its branch. */
  pull?: 'newest' | 'tip';
  /** Releases whose requirements cannot be met. */
  rejected?: string[];
}

/** A dependency keeps a branch or a label that it was once given, since no manifest entry can say so now. */
function asLocked(
  { sources }: SourceContext,
  spec: PackageSpec,
  { tracking, branch, method, version, foundIn }: LockEntry,
): PackageSpec {
  if (sources[method].versionIsLabel)
    return { ...spec, constraint: version === undefined ? undefined : { kind: 'exact', text: version } };
  const imported = foundIn !== undefined && !foundIn.startsWith('the ');
  const follows = tracking === 'branch' || (imported && tracking === 'default-branch');
  return { ...spec, ...(follows && { update: 'unstable', branch: tracking === 'branch' ? branch : undefined }) };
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
      return this.resolve(
        locked && !this.request.manifest.packages.has(spec.name) ? asLocked(this.context, located, locked) : located,
        known?.foundIn,
        {
          pull,
          rejected,
        },
      );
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
    });
  }

  private async resolve(
    wanted: PackageSpec,
    foundIn: string | undefined,
    { pull, rejected = [] }: Adjustment,
  ): Promise<PackageNode> {
    const { lock, upgrade, targets, followMovedTags, committed } = this.request;
    const { name } = wanted;
    // A version that is tried and dropped must leave no warning behind.
    const warnings: KnownWarning[] = [];
    const context = { ...this.context, warn: (warning: KnownWarning) => warnings.push(warning) };
    const spec: PackageSpec = pull === 'tip' ? { ...wanted, update: 'unstable' } : wanted;
    const locked = lock.get(name);
    const upgrading = pull !== undefined || (upgrade && (targets?.has(name) ?? true));
    const { entry, older } = await resolveEntry(context, {
      name,
      spec,
      locked,
      upgrade: upgrading,
      followMovedTags,
      needs: [],
      rejected,
    });
    const tracking = pull === 'tip' ? 'minimum' : entry.tracking;
    return new PackageNode({
      context,
      rules: this.rules,
      spec,
      entry: { ...entry, tracking, foundIn },
      locked,
      committed: committed.get(name),
      older,
      warnings,
    });
  }

  /** For an untagged commit with no version header, which must meet a minimum. */
  async addNearestTag({ input }: PackageNode): Promise<boolean> {
    const { entry, spec, context } = input;
    const nearestTag =
      entry.commit && !entry.nearestTag ? await findNearestTag(context, spec, entry.commit) : undefined;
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
