import { groupBy } from '../support/collections.js';
import { bestScheme } from './best-scheme.js';
import { hasOddMinor, isOnDevelopmentLine } from './development-lines.js';
import { ownReleases, type PackageNames } from './own-releases.js';
import type { Release } from './parse-tag.js';
import { DAY, type DateOf, firstAnswer, type Rule, YEAR } from './rules.js';
import { major, type Scheme, toScheme } from './schemes.js';
import { compareVersions, isPrerelease } from './version.js';

export interface ReleaseChoice {
  release: Release | undefined;
  /** Tags with a higher number that were judged to be strays, previews, or left from an earlier scheme. */
  passedOver: string[];
  /** The tags that were passed over are odd minor versions, in a project that develops on those. */
  areDevelopment?: boolean;
  /** Releases that may be meant instead, where the evidence does not decide. */
  rivals: Release[];
  /** All that it was picked from, highest first. */
  candidates: Release[];
}

interface PickOptions {
  names: PackageNames;
  accept: (release: Release) => boolean;
  dateOf: DateOf;
  /** Development lines count as releases. */
  prerelease?: boolean;
}

function choiceOf(release: Release | undefined, candidates: Release[], rivals: Release[]): ReleaseChoice {
  const higher = candidates.filter(({ version }) => release && compareVersions(version, release.version) > 0);
  return { release, passedOver: higher.map(({ tag }) => tag), rivals, candidates };
}

/**
 * The release that a maintainer would call the newest, among those that `accept` lets through: steps 2 to 4 of the
 * list in rules.ts. `releases` is sorted highest first.
 */
export function pickRelease(releases: Release[], { names, accept, dateOf, prerelease }: PickOptions): ReleaseChoice {
  const own = ownReleases(releases, names, dateOf);
  const candidates = own.releases.filter(accept);
  const replacements = candidates.filter(({ subject }) => subject === own.replacedBy);
  const scheme = bestScheme(replacements.length > 0 ? replacements : candidates, dateOf);
  if (!scheme) return choiceOf(undefined, candidates, own.rivals);
  const { highest } = scheme;
  const stable = own.releases.filter(({ version, prefix }) => !isPrerelease(version) && prefix === highest.prefix);
  const highestEven = scheme.releases.find((release) => !hasOddMinor(release));
  if (!prerelease && highestEven && isOnDevelopmentLine(stable, highest, dateOf))
    return { ...choiceOf(highestEven, candidates, own.rivals), areDevelopment: true };
  return choiceOf(highest, candidates, own.rivals);
}

/** Fewer releases than this are no line of their own. */
const FEWEST_IN_LINE = 3;
const HALF_A_YEAR = 183 * DAY;

/** The lines below the chosen release, by prefix and major version. The project may have started again in one. */
export function lowerLines({ release, candidates }: ReleaseChoice): Scheme[] {
  if (!release) return [];
  const isOfOtherLine = (other: Release) => major(other) !== major(release) || other.prefix !== release.prefix;
  const lower = candidates.filter(
    (other) => isOfOtherLine(other) && compareVersions(other.version, release.version) < 0,
  );
  return [...groupBy(lower, (other) => `${other.prefix}${major(other)}`).values()]
    .map(toScheme)
    .filter(({ size }) => size >= FEWEST_IN_LINE);
}

interface RestartFacts {
  choice: ReleaseChoice;
  /** The commit time of the chosen release, in seconds. */
  releasedAt: number;
  /** In seconds. */
  now: number;
  dateOf: DateOf;
}

/** The lower lines that started a minor version after the chosen release, the latest first. */
function laterLines({ choice, releasedAt, dateOf }: RestartFacts): Scheme[] {
  return lowerLines(choice)
    .filter(({ startOfLastMinor }) => dateOf(startOfLastMinor) > releasedAt)
    .sort((a, b) => dateOf(b.startOfLastMinor) - dateOf(a.startOfLastMinor));
}

/** Each answers with the final choice. */
export const RESTART_RULES: Rule<RestartFacts, ReleaseChoice>[] = [
  {
    // A release of the last half year is of the current numbering, which spares a fetch of the older ones' dates.
    // In September 2024, actions/upload-artifact stayed at v4.4.0, though v3 and v3.2.1 were tagged after it.
    name: 'recent release',
    decide: ({ choice, releasedAt, now }) => (now - releasedAt < HALF_A_YEAR ? choice : undefined),
  },
  {
    // A whole line that began after the highest release is where the project went on.
    // kubernetes/client-go went from v12.0.0 to v0.15.7.
    name: 'restart',
    decide(facts) {
      const { choice, releasedAt, dateOf } = facts;
      const restarted = laterLines(facts).find(({ lowest }) => dateOf(lowest) > releasedAt)?.highest;
      if (!restarted) return undefined;
      const rivals = choice.rivals.filter((rival) => dateOf(rival) > dateOf(restarted) + YEAR);
      return choiceOf(restarted, choice.candidates, rivals);
    },
  },
  {
    // A line that began earlier is only maintained: expressjs/express released v4.22.2 after v5.2.1.
    // If it starts a minor version a year after the chosen release, it may be the live one, and is a rival.
    name: 'maintained line',
    decide(facts) {
      const { choice, releasedAt, dateOf } = facts;
      const alive = laterLines(facts).filter(({ startOfLastMinor }) => dateOf(startOfLastMinor) > releasedAt + YEAR);
      return { ...choice, rivals: [...choice.rivals, ...alive.map(({ highest }) => highest)] };
    },
  },
];

/** The choice, unless the numbering has started again lower down: step 5 of the list in rules.ts. */
export function afterRestart(facts: RestartFacts): ReleaseChoice {
  return firstAnswer(RESTART_RULES, facts);
}
