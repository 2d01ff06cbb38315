import { groupBy } from '../support/collections.js';
import { type Release, subjectOf } from './parse-tag.js';
import { isJump, major, type Scheme, splitSchemes, toScheme } from './split-schemes.js';
import { compareVersions, isPrerelease } from './version.js';

/** A tag's commit time in seconds. Times cost a fetch, so they are asked for only where schemes compete. */
export type DateOf = (release: Release) => number;

const YEAR = 365 * 24 * 3600;

/** Whether tags with an unknown word before the number are this project's releases, though it has bare ones too. */
function succeeds(family: Release[], bare: Scheme, dateOf: DateOf): boolean {
  const [top] = family as [Release];
  const run = toScheme(family.filter(({ prefix }) => prefix === top.prefix));
  const outnumbers = family.length >= 3 * bare.size;
  const continues =
    run.size >= 2 && compareVersions(run.bottom.version, bare.top.version) >= 0 && !isJump(bare.top, run.bottom);
  if (continues && dateOf(run.bottom) >= dateOf(bare.top)) return true;
  return outnumbers && compareVersions(top.version, bare.top.version) > 0 && dateOf(top) >= dateOf(bare.top);
}

/** Leaves out the tags of other components, and tags such as `issue-42` that only look like versions. */
export function ownReleases(releases: Release[], names: readonly string[], dateOf: DateOf): Release[] {
  const subjects = new Set(names.map(subjectOf).flatMap((name) => (name ? [name, `${name}v`] : [])));
  const bare = releases.filter(({ subject }) => subject === '');
  const keep = (wanted: (subject: string) => boolean) =>
    releases.filter(({ subject }) => subject === '' || wanted(subject));
  if (releases.some(({ subject }) => subjects.has(subject))) return keep((subject) => subjects.has(subject));

  const families = [...groupBy(releases, ({ subject }) => subject)]
    .map(([subject, family]) => ({ subject, family: family.filter(({ version }) => !isPrerelease(version)) }))
    .filter(({ subject, family }) => subject !== '' && family.length > 0)
    .filter(
      ({ subject, family }) => toScheme(family).shape === 'dotted' || family.length >= (subject.length === 1 ? 2 : 5),
    );
  const stable = bare.filter(({ version }) => !isPrerelease(version));
  const current = bestScheme(stable, dateOf);
  const largest = Math.max(...families.map(({ family }) => family.length));
  // `tiny-curl` is a variant of `curl`.
  const isVariant = (subject: string, size: number) =>
    families.some((other) => subject.includes(other.subject) && other.family.length > size);
  const rivals = families
    .filter(({ subject, family }) => !isVariant(subject, family.length))
    .filter(({ family }) =>
      current ? succeeds(family, { ...current, size: stable.length }, dateOf) : family.length * 4 >= largest,
    )
    .sort(
      (a, b) => dateOf(b.family[0] as Release) - dateOf(a.family[0] as Release) || b.family.length - a.family.length,
    );
  return keep((subject) => subject === rivals[0]?.subject);
}

/** Whether the project's current numbering is `low`, though `high` has the higher numbers. */
function displaces(low: Scheme, high: Scheme, dateOf: DateOf): boolean {
  const farApart = major(high.top) - major(low.top) >= 50;
  if (low.shape !== high.shape) {
    if (low.size === 1 && low.shape !== 'dotted' && high.size > 1) return false;
    const lone = high.size === 1 && (high.shape === 'serial' || high.top.version.parts.length === 1);
    if (lone && low.shape === 'dotted' && low.size > 1) return true;
    const lead = dateOf(high.size > 2 ? low.opener : low.top) - dateOf(high.top);
    // Two schemes in use at once: the dotted one holds the releases, the other snapshots or builds.
    const alongside = low.shape === 'dotted' && lead > -YEAR && dateOf(low.opener) >= dateOf(high.bottom);
    return lead > 0 || alongside;
  }
  const jump = isJump(low.top, high.bottom);
  if (high.size <= 2 && low.size > high.size && major(high.top) > major(low.top)) {
    if (farApart && high.size === 1 && low.shape === 'dotted' && low.size > 2) return true;
    return dateOf(farApart ? low.top : low.opener) > dateOf(high.top);
  }
  const respelt = low.top.prefix !== high.top.prefix;
  const restarted =
    jump || compareVersions(low.bottom.version, high.bottom.version) >= 0 || major(high.bottom) > major(low.top) + 1;
  return restarted && low.size >= (respelt || farApart ? 2 : 3) && dateOf(low.bottom) > dateOf(high.top);
}

function bestScheme(releases: Release[], dateOf: DateOf): Scheme | undefined {
  const [first, ...rest] = splitSchemes(releases);
  return first && rest.reduce((best, scheme) => (displaces(scheme, best, dateOf) ? scheme : best), first);
}

export interface Pick {
  release: Release | undefined;
  /** Tags with a higher number that were judged to be strays, or left from an earlier scheme. */
  passedOver: string[];
}

/**
 * The release that a maintainer would call the newest, among those that `accept` lets through.
 * `releases` is sorted highest first; `names` are the package's and its repository's.
 */
export function pickRelease(
  releases: Release[],
  { names, accept, dateOf }: { names: readonly string[]; accept: (release: Release) => boolean; dateOf: DateOf },
): Pick {
  const candidates = ownReleases(releases, names, dateOf).filter(accept);
  const release = bestScheme(candidates, dateOf)?.top;
  const higher = candidates.filter(({ version }) => release && compareVersions(version, release.version) > 0);
  return { release, passedOver: higher.map(({ tag }) => tag) };
}
