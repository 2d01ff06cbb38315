import { groupBy } from '../support/collections.js';
import type { DateOf } from './best-scheme.js';
import { bestScheme, YEAR } from './best-scheme.js';
import { hasOddMinor, isOnDevelopmentLine } from './development-lines.js';
import type { Names } from './own-releases.js';
import { ownReleases } from './own-releases.js';
import type { Release } from './parse-tag.js';
import type { Scheme } from './split-schemes.js';
import { major, toScheme } from './split-schemes.js';
import { compareVersions, isPrerelease } from './version.js';

export interface Pick {
  release: Release | undefined;
  /** Tags with a higher number that were judged to be strays, previews, or left from an earlier scheme. */
  passedOver: string[];
  /** They are odd minors, in a project that develops on those. */
  areDevelopment?: boolean;
  /** Releases that may be meant instead, where the evidence does not decide. */
  rivals: Release[];
  /** All that it was picked from, highest first. */
  candidates: Release[];
}

export interface PickOptions {
  names: Names;
  accept: (release: Release) => boolean;
  dateOf: DateOf;
  /** Development lines count as releases. */
  prerelease?: boolean;
}

function pickOf(release: Release | undefined, candidates: Release[], rivals: Release[]): Pick {
  const higher = candidates.filter(({ version }) => release && compareVersions(version, release.version) > 0);
  return { release, passedOver: higher.map(({ tag }) => tag), rivals, candidates };
}

/** The release that a maintainer would call the newest, among those that `accept` lets through. `releases` is sorted highest first. */
export function pickRelease(releases: Release[], { names, accept, dateOf, prerelease }: PickOptions): Pick {
  const own = ownReleases(releases, names, dateOf);
  const candidates = own.releases.filter(accept);
  const heirs = candidates.filter(({ subject }) => subject === own.heir);
  const scheme = bestScheme(heirs.length > 0 ? heirs : candidates, dateOf);
  const stable = own.releases.filter(({ version, prefix }) => !isPrerelease(version) && prefix === scheme?.top.prefix);
  const even = scheme?.releases.find((release) => !hasOddMinor(release));
  if (!prerelease && scheme && even && isOnDevelopmentLine(stable, scheme.top, dateOf))
    return { ...pickOf(even, candidates, own.rivals), areDevelopment: true };
  return pickOf(scheme?.top, candidates, own.rivals);
}

/** Fewer releases than this are no line of their own. */
const FEWEST = 3;

/** The lines below a pick, by prefix and first number. The project may have started again in one of them. */
export function lowerLines({ release, candidates }: Pick): Scheme[] {
  const isOther = (each: Release) => release && (major(each) !== major(release) || each.prefix !== release.prefix);
  const lower = candidates.filter(
    (each) => release && isOther(each) && compareVersions(each.version, release.version) < 0,
  );
  return [...groupBy(lower, (each) => `${each.prefix}${major(each)}`).values()]
    .map(toScheme)
    .filter(({ size }) => size >= FEWEST);
}

/**
 * The pick, unless the numbering has restarted lower: a whole line began after it. A line that began before it, and opens
 * new minor versions a year after it, may be the live one or an old one that is kept up. That is a rival.
 */
export function afterRestart(pick: Pick, dateOf: DateOf): Pick {
  const { release, candidates, rivals } = pick;
  if (!release) return pick;
  const later = lowerLines(pick)
    .filter(({ opener }) => dateOf(opener) > dateOf(release))
    .sort((a, b) => dateOf(b.opener) - dateOf(a.opener));
  const restarted = later.find(({ bottom }) => dateOf(bottom) > dateOf(release));
  if (restarted)
    return pickOf(
      restarted.top,
      candidates,
      rivals.filter((rival) => dateOf(rival) > dateOf(restarted.top) + YEAR),
    );
  const alive = later.filter(({ opener }) => dateOf(opener) > dateOf(release) + YEAR);
  return { ...pick, rivals: [...rivals, ...alive.map(({ top }) => top)] };
}
