import type { LockEntry } from '../../state/lock/lock.js';
import { pinOf, versionLabel } from '../../state/lock/lock.js';
import { isPrerelease } from '../../versions/version.js';
import type { Latest, Listing, Point } from '../listing.js';
import type { ListRequest, SourceContext } from '../source.js';
import { needsTimes, nextRelease } from './choose-published.js';
import { allowedReleases, candidateReleases, fitsVersion } from './pick-published.js';
import { nameIn, type Registry } from './registry.js';

export async function listPublished(
  registry: Registry,
  context: SourceContext,
  { spec, remote, locked, withTimes }: ListRequest,
): Promise<Listing> {
  const catalogue = await registry.readCatalogue(context, { name: nameIn(remote), asker: spec.name, withTimes });
  const allowed = new Set(allowedReleases(registry, catalogue, spec));
  return {
    releases: catalogue.releases.map((release) => ({
      version: release.version,
      time: release.time,
      prerelease: isPrerelease(release.parsed),
      allowed: allowed.has(release),
      locked: release.version === locked?.version,
      caution: release.caution?.kind,
    })),
    branches: [],
  };
}

export async function latestPublished(
  registry: Registry,
  context: SourceContext,
  { spec, remote, locked, withTimes }: ListRequest & { locked: LockEntry },
): Promise<Latest> {
  const request = { name: nameIn(remote), asker: spec.name, withTimes: withTimes || needsTimes(spec) };
  const catalogue = await registry.readCatalogue(context, request);
  const current = versionLabel(locked);
  const ordinary = allowedReleases(registry, catalogue, { prerelease: spec.prerelease });
  const countBetween = (low: string, high: string) =>
    ordinary.filter(({ version }) => registry.compare(version, low) > 0 && registry.compare(version, high) <= 0).length;
  const point = (version: string): Point => ({
    version,
    time: catalogue.releases.find((release) => release.version === version)?.time,
    ...(registry.readVersion(current) && {
      ahead: countBetween(current, version),
      behind: countBetween(version, current),
    }),
  });
  const [newest] = candidateReleases(registry, catalogue, { prerelease: spec.prerelease });
  const held = fitsVersion(registry, spec, current) ? pinOf(locked) : undefined;
  const { release: next } = nextRelease(registry, catalogue, { spec, held });
  return {
    current: point(current),
    stable: newest ? point(newest.version) : null,
    unstable: null,
    wanted: next ? point(next.version) : null,
  };
}
