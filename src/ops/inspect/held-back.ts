import { expandTargets } from '../../resolve/expand-targets.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { codeOf, EspalierError, orFailure } from '../../support/errors.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareParts } from '../../versions/version.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { effectiveSpec, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

/** `newer` has the releases that are held back, highest first. For a pin, the advice is to follow its own major version, if that has a newer release. */
function adviceOnVersion({ name, constraint, tagPattern }: PackageSpec, newer: string[]): string {
  const majorOf = (tag: string | undefined) => versionOf(tag, tagPattern)?.parts[0] ?? versionOf(tag)?.parts[0];
  const isPin = constraint?.kind === 'exact';
  const major = isPin ? majorOf(constraint.text) : undefined;
  const sameMajor = major ? newer.find((tag) => majorOf(tag) === major) : undefined;
  const held = [...new Set([sameMajor ?? [], newer[0] ?? []].flat())].join(' and ');
  const way = sameMajor
    ? `${major}.x: espalier set ${name} version ${major}.x`
    : `releases: espalier unset ${name} version`;
  return `${name}: ${isPin ? 'the pin' : 'the range'} "version: ${constraint?.text}" holds back ${held}; to follow ${way}`;
}

function adviceOnRef({ name, ref }: PackageSpec): string {
  const branch = `to follow the default branch, "espalier set ${name} update unstable"`;
  return `${name} is pinned by "ref: ${ref}"; ${branch}; to follow releases: espalier unset ${name} ref`;
}

async function reasonFor(session: Session, name: string, exactOnly: boolean): Promise<string[]> {
  const locked = session.project.lock.get(name);
  const spec = effectiveSpec(session.project, name);
  if (!locked) return [];
  if (spec.ref && !locked.branch) return exactOnly ? [] : [adviceOnRef(spec)];
  if (!spec.constraint || (exactOnly && spec.constraint.kind !== 'exact')) return [];
  const request = { spec, remote: spec.remote, locked, withTimes: false };
  const listing = await session.sources[spec.method].list(session, request);
  const held = versionOf(locked.version, spec.tagPattern);
  const isNewer = (tag: string) => {
    const offered = versionOf(tag, spec.tagPattern);
    return offered && held && compareParts(offered.parts, held.parts) > 0;
  };
  const stable = listing.releases.filter(({ prerelease, caution }) => !prerelease && caution !== 'yanked');
  const newer = stable.map(({ version }) => version).filter(isNewer);
  return stable[0]?.allowed === false && newer[0] === stable[0].version ? [adviceOnVersion(spec, newer)] : [];
}

type HeldBackQuery = ReadOnlyOptions & { targets: string[]; except?: string[]; exactOnly?: boolean };

function reasonsFor(query: HeldBackQuery): Promise<{ name: string; answer: string[] | EspalierError }[]> {
  return withReadOnlySession(query, (session) => {
    const { project } = session;
    const names = [...(expandTargets(query.targets, project) ?? project.lock.keys())];
    return Promise.all(
      names
        .filter((name) => !query.except?.includes(name))
        .map(async (name) => ({
          name,
          answer: await orFailure(reasonFor(session, name, query.exactOnly ?? false)),
        })),
    );
  });
}

/** What in the manifest keeps packages from a newer release. The cache has just been filled, so it is asked first. */
export async function heldBack(query: HeldBackQuery): Promise<string[]> {
  const cached = await reasonsFor({ ...query, offline: true });
  // Finding the newest release may need the dates of tags, which were not fetched for a pin.
  const uncached = cached.filter(({ answer }) => codeOf(answer) === 'offline').map(({ name }) => name);
  const asked = uncached.length > 0 && !query.offline ? await reasonsFor({ ...query, targets: uncached }) : [];
  return [...cached, ...asked].flatMap(({ answer }) => (answer instanceof EspalierError ? [] : answer));
}
