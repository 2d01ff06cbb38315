import type { CandidateRemote, LibraryRules } from '../../ecosystems/ecosystem.js';
import type { SourceContext } from '../../sources/source.js';
import { nameProblem } from '../../state/check-values.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { hasCategory } from '../../support/codes.js';
import { EspalierError, isOfCategory, orFailure } from '../../support/errors.js';
import { nearMatches } from '../../support/suggest.js';
import { redact } from '../../support/text.js';
import { PackageNode } from './package-node.js';

interface NameSearch {
  context: SourceContext;
  rules: LibraryRules;
  spec: PackageSpec;
  resolveAt(candidate: CandidateRemote): Promise<PackageNode>;
}

interface FoundNode {
  node: PackageNode;
  candidate: CandidateRemote;
}

async function tryCandidate(
  { context, spec, resolveAt }: NameSearch,
  candidate: CandidateRemote,
): Promise<PackageNode | undefined> {
  const { method, remote } = candidate;
  const { isRepository } = context.sources[method];
  if (!isRepository && (spec.ref ?? spec.branch)) return undefined;
  // A forge asks for a password where a repository does not exist.
  if (isRepository) context.upstreams.transport.neverPrompt(remote);
  const node = await resolveAt(candidate);
  return !isRepository || (await node.contents()).holds(spec.name) ? node : undefined;
}

/** If the repository lacks the release that an archive lists, takes that release from the archive. */
async function fromArchive(search: NameSearch, { input }: PackageNode): Promise<FoundNode | undefined> {
  const { context, rules, spec } = search;
  if (!input.warnings.some(({ code }) => code === 'release-not-in-git')) return undefined;
  const listed = await rules.untaggedReleases.newest(context, spec.name);
  for await (const candidate of rules.candidates(context, spec.name)) {
    if (context.sources[candidate.method].isRepository) continue;
    const node = await orFailure(tryCandidate(search, candidate));
    if (node instanceof PackageNode && node.input.entry.version === listed?.version) return { node, candidate };
  }
  return undefined;
}

export function passedOver(name: string, { foundIn }: CandidateRemote, error: EspalierError): KnownWarning {
  return {
    code: 'candidate-failed',
    package: name,
    message: `passed over an address from ${foundIn}: ${error.message}`,
  };
}

/** The package at the first of its candidates that really holds it. */
export async function findByName(search: NameSearch): Promise<FoundNode> {
  const { context, rules, spec } = search;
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
      const node = await tryCandidate(search, candidate);
      if (!node) continue;
      const best = (await fromArchive(search, node)) ?? { node, candidate };
      best.node.input.warnings.push(...passed);
      return best;
    } catch (error) {
      if (!isOfCategory(error, 'unreachable', 'not-there')) throw error;
      tried.set(candidate.remote, error);
      if (!candidate.guess) passed.push(passedOver(name, candidate, error));
    }
  }
  const errors = [...tried.values()].flatMap((error) => error ?? []);
  const decisive = errors.find(({ code }) => hasCategory(code, 'decisive'));
  if (decisive) throw decisive;
  const failures: KnownWarning[] = [];
  const knownNames = await rules.knownNames({ ...context, warn: (warning) => failures.push(warning) }, name);
  const near = nearMatches(name, knownNames, 5).filter((other) => other !== name);
  const places = [...tried].map(([remote, error]) => `\n${error?.message ?? `${redact(remote)} does not hold it`}`);
  const notes = failures.map(({ message }) => `\n${message}`);
  const suggestion = near.length > 0 ? `; did you mean ${near.join(', ')}?` : '';
  const summary = listed
    ? 'it is listed, but none of its addresses gives it:'
    : `no package of this name was found${suggestion}`;
  throw new EspalierError('unknown-package', [summary, ...notes, ...places].join(''), [rules.unknownHint]);
}
