import { expandTargets } from '../../resolve/expand-targets.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareParts } from '../../versions/version.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { effectiveSpec, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

function advice(name: string, { ref, constraint }: PackageSpec, newest: string | undefined): string {
  if (ref) return `${name} is pinned by "ref: ${ref}"; to follow releases: espalier unset ${name} ref`;
  const major = versionOf(newest)?.parts[0];
  const isSameMajor =
    constraint?.kind === 'exact' && major !== undefined && major > 0 && versionOf(constraint.text)?.parts[0] === major;
  const command = isSameMajor ? `espalier set ${name} version ${major}.x` : `espalier unset ${name} version`;
  const holder = constraint?.kind === 'exact' ? 'the pin' : 'the range';
  return `${name}: ${holder} "version: ${constraint?.text}" holds back ${newest}; to follow releases: ${command}`;
}

async function reasonFor(session: Session, name: string, exactOnly: boolean): Promise<string[]> {
  const locked = session.project.lock.get(name);
  const spec = effectiveSpec(session.project, name);
  if (!locked) return [];
  if (spec.ref && !locked.branch) return exactOnly ? [] : [advice(name, spec, undefined)];
  if (!spec.constraint || (exactOnly && spec.constraint.kind !== 'exact')) return [];
  const request = { spec, remote: spec.remote, locked, withTimes: false };
  const listing = await orFailure(session.sources[spec.method].list(session, request));
  const newest = listing instanceof EspalierError ? undefined : listing.releases.find(({ prerelease }) => !prerelease);
  const [offered, held] = [newest?.version, locked.version].map((text) => versionOf(text, spec.tagPattern));
  const isNewer = offered && held && compareParts(offered.parts, held.parts) > 0;
  return newest && !newest.allowed && isNewer ? [advice(name, spec, newest.version)] : [];
}

/** What in the manifest keeps packages from a newer release or from being installed. It reads what the cache has just been told. */
export function heldBack(
  options: ReadOnlyOptions & { targets: string[]; except?: string[]; exactOnly?: boolean },
): Promise<string[]> {
  return withReadOnlySession({ ...options, offline: true }, async (session) => {
    const { project } = session;
    const names = [...(expandTargets(options.targets, project) ?? project.lock.keys())].filter(
      (name) => !options.except?.includes(name),
    );
    return (await Promise.all(names.map((name) => reasonFor(session, name, options.exactOnly ?? false)))).flat();
  });
}
