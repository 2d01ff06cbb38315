import { type Lock, type LockEntry, requirementsOf, versionLabel } from '../state/lock/lock.js';
import { type Manifest, specOf } from '../state/manifest/manifest.js';
import type { KnownWarning } from '../state/plan-format.js';
import { EspalierError } from '../support/errors.js';
import { versionOf } from '../versions/parse-tag.js';
import { compareVersions } from '../versions/version.js';

/** The package `dependent` requires the package `name` at `minimum` or later. A minimum of `*` means any version. */
export interface Need {
  dependent: string;
  name: string;
  minimum: string;
}

type Versioned = Pick<LockEntry, 'version' | 'nearestTag' | 'tagPattern'>;

export function hasKnownVersion({ version, nearestTag, tagPattern }: Versioned): boolean {
  return Boolean(versionOf(version, tagPattern) ?? versionOf(nearestTag));
}

export function meets({ version, nearestTag, tagPattern }: Versioned, minimum: string): boolean {
  const found = versionOf(version, tagPattern) ?? versionOf(nearestTag);
  const needed = versionOf(minimum);
  return !needed || (found !== undefined && compareVersions(found, needed) >= 0);
}

export function describeNeed({ dependent, minimum }: Omit<Need, 'name'>): string {
  return `required by ${dependent}${minimum === '*' ? '' : ` (>= ${minimum})`}`;
}

export function unmetNeeds(lock: Lock): Need[] {
  const needs = [...lock].flatMap(([dependent, entry]) =>
    requirementsOf(entry).map(([name, minimum]) => ({ dependent, name, minimum })),
  );
  return needs.filter(({ name, minimum }) => {
    const entry = lock.get(name);
    return entry && !meets(entry, minimum);
  });
}

function describeVersion(entry: LockEntry): string {
  if (entry.nearestTag) return `${versionLabel(entry)}, after ${entry.nearestTag}`;
  return hasKnownVersion(entry) ? versionLabel(entry) : `${versionLabel(entry)}, which has no version`;
}

export function describeUnmet({ dependent, name, minimum }: Need, lock: Lock, manifest: Manifest): string {
  const entry = lock.get(name);
  const spec = manifest.packages.get(name);
  const version = entry ? describeVersion(entry) : 'absent';
  const held = spec?.ref ?? spec?.constraint?.text;
  return `${dependent} needs ${name} >= ${minimum}, but ${name} is ${version}${held ? ` (the manifest holds it to ${held})` : ''}`;
}

/** Of the two packages' settings, the one that is set nearest to its package decides. In a tie, enforcing wins. */
export function isEnforced({ dependent, name }: Omit<Need, 'minimum'>, manifest: Manifest): boolean {
  const settings = [dependent, name].map((each) => specOf(manifest, each).enforceMinVersion);
  const nearest = Math.max(...settings.map(({ nearness }) => nearness));
  return settings.some(({ value, nearness }) => value && nearness === nearest);
}

/** Warnings for the minimums that are not met, or an error for those that are enforced. */
export function checkMinimums(lock: Lock, manifest: Manifest, inScope: (name: string) => boolean): KnownWarning[] {
  const unmet = unmetNeeds(lock).filter(({ dependent, name }) => inScope(dependent) || inScope(name));
  const enforced = unmet
    .filter((need) => isEnforced(need, manifest))
    .map((need) => describeUnmet(need, lock, manifest));
  if (enforced.length > 0) {
    throw new EspalierError(
      'min-version',
      enforced.length === 1 ? enforced.join('') : ['minimum versions are not met:', ...enforced].join('\n  '),
      [
        'Allow a newer version ("version", "ref" or "update: unstable"), lower the minimum, or set "enforce-min-version: false".',
      ],
    );
  }
  return unmet.map((need) => ({
    code: 'min-version',
    package: need.name,
    message: describeUnmet(need, lock, manifest),
  }));
}
