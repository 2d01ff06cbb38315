import type { PackageSpec } from '../../state/manifest/manifest.js';
import { satisfies } from '../../versions/constraint.js';
import { isPrerelease } from '../../versions/version.js';
import type { Catalogue, PublishedRelease, Registry } from './registry.js';

type Policy = Pick<PackageSpec, 'constraint' | 'prerelease'>;
type Offer = Pick<Catalogue, 'releases' | 'recommended'>;

/** Whether the manifest's `version` admits a version. Without one, all are admitted. */
export function fitsVersion(registry: Registry, { constraint, prerelease }: Policy, version: string): boolean {
  const parsed = registry.readVersion(version);
  if (!constraint || !parsed) return parsed !== undefined;
  if (constraint.kind === 'exact' && registry.readVersion(constraint.text))
    return registry.compare(constraint.text, version) === 0;
  return satisfies({ tag: version, version: parsed }, constraint, prerelease);
}

/** The releases that may be taken, highest first. */
export function allowedReleases(registry: Registry, { releases, recommended }: Offer, policy: Policy) {
  const isPinned = policy.constraint?.kind === 'exact';
  const fitting = releases.filter(
    ({ version, caution }) => (isPinned || caution?.kind !== 'yanked') && fitsVersion(registry, policy, version),
  );
  if (policy.constraint || policy.prerelease) return fitting;
  const stable = fitting.filter(({ version, parsed }) => version === recommended || !isPrerelease(parsed));
  // A project that has had only pre-releases is still offered, as npm and pip do.
  return stable.length > 0 ? stable : fitting;
}

/** The allowed releases, best first. Those above the recommended one are previews, whatever their numbers say. */
export function candidateReleases(registry: Registry, offer: Offer, policy: Policy): PublishedRelease[] {
  const allowed = allowedReleases(registry, offer, policy);
  const recommended = allowed.findIndex(({ version }) => version === offer.recommended);
  return policy.prerelease || recommended < 0 ? allowed : allowed.slice(recommended);
}
