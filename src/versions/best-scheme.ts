import type { Release } from './parse-tag.js';
import { type DateOf, firstAnswer, type Rule, YEAR } from './rules.js';
import { isJump, major, type Scheme, splitSchemes } from './schemes.js';
import { compareVersions } from './version.js';

/** Two schemes of one project. `higher` has the higher numbers. */
interface SchemePair {
  lower: Scheme;
  higher: Scheme;
  dateOf: DateOf;
}

/** So few tags may be mistakes or experiments. More are a numbering that the project has used. */
const MOST_STRAYS = 2;
/** No project means to skip this many major versions. */
const FAR_APART = 50;

function differInStyle({ lower, higher }: SchemePair): boolean {
  return lower.style !== higher.style;
}

function areFarApart({ lower, higher }: SchemePair): boolean {
  return major(higher.highest) - major(lower.highest) >= FAR_APART;
}

/** Whether the higher numbers are anything but the next ones after the lower: they jump, overlap, or skip a major. */
function hasBreak({ lower, higher }: SchemePair): boolean {
  const overlap = compareVersions(lower.lowest.version, higher.lowest.version) >= 0;
  const skipsMajor = major(higher.lowest) > major(lower.highest) + 1;
  return isJump(lower.highest, higher.lowest) || overlap || skipsMajor;
}

/** Each answers with the one of two schemes that the project uses now. */
export const SCHEME_RULES: Rule<SchemePair, Scheme>[] = [
  {
    // One date or serial number is no numbering, so it cannot replace one, however late it came.
    // In libexpat/libexpat, the one tag libexpat-alpha-1 is no rival to R_2_8_3.
    name: 'lone number below',
    decide(pair) {
      const { lower, higher } = pair;
      const isLone = lower.size === 1 && lower.style !== 'dotted';
      return differInStyle(pair) && isLone && higher.size > 1 ? higher : undefined;
    },
  },
  {
    // Nor does it count for being high. ibus/ibus has one tag 20080901, and its releases go up to 1.5.34.
    name: 'lone number above',
    decide(pair) {
      const { lower, higher } = pair;
      const isLone = higher.size === 1 && (higher.style === 'serial' || higher.highest.version.parts.length === 1);
      return differInStyle(pair) && isLone && lower.style === 'dotted' && lower.size > 1 ? lower : undefined;
    },
  },
  {
    // Numbers of different styles cannot be compared, so the later release decides. lz4/lz4 went from r131 to v1.7.3.
    // Beside dated or serial numbers, dotted ones win even a year behind: the others are then snapshots or builds.
    // libexpat/libexpat had V1_1 beside V20000512.
    name: 'change of style',
    decide(pair) {
      if (!differInStyle(pair)) return undefined;
      const { lower, higher, dateOf } = pair;
      // Against a real numbering, a late backport does not show that the lower one is in use.
      const lastSignOfUse = higher.size > MOST_STRAYS ? lower.startOfLastMinor : lower.highest;
      const lead = dateOf(lastSignOfUse) - dateOf(higher.highest);
      const isUsedAlongside =
        lower.style === 'dotted' && lead > -YEAR && dateOf(lower.startOfLastMinor) >= dateOf(higher.lowest);
      return lead > 0 || isUsedAlongside ? lower : higher;
    },
  },
  {
    // A tag or two with a higher major version are strays if the project went on below them. In October 2024,
    // expressjs/express had only v5.0.0 above 4.21.0, which came after it. One tag that is far above needs no date.
    name: 'stray tags',
    decide(pair) {
      const { lower, higher, dateOf } = pair;
      const areFew = higher.size <= MOST_STRAYS && higher.size < lower.size;
      if (!areFew || major(higher.highest) <= major(lower.highest)) return undefined;
      if (!areFarApart(pair)) return dateOf(lower.startOfLastMinor) > dateOf(higher.highest) ? lower : higher;
      if (higher.size === 1 && lower.style === 'dotted' && lower.size > MOST_STRAYS) return lower;
      return dateOf(lower.highest) > dateOf(higher.highest) ? lower : higher;
    },
  },
  {
    // A whole scheme that began after the higher one ended has replaced it.
    // In February 2018, tokio-rs/tokio went from 0.1.4 back to tokio-0.1.0.
    name: 'new numbering',
    decide(pair) {
      const { lower, higher, dateOf } = pair;
      // A new prefix or a great distance is a sign in itself, so one release less will do.
      const hasOtherSign = lower.highest.prefix !== higher.highest.prefix || areFarApart(pair);
      const isEstablished = hasOtherSign ? lower.size >= MOST_STRAYS : lower.size > MOST_STRAYS;
      return hasBreak(pair) && isEstablished && dateOf(lower.lowest) > dateOf(higher.highest) ? lower : undefined;
    },
  },
  {
    // Otherwise the numbers mean what they say. google/leveldb dropped its `v` between v1.20 and 1.21.
    name: 'highest numbers',
    decide: ({ higher }) => higher,
  },
];

/** The scheme that the project uses now. From the highest down, each is compared with the best so far. */
export function bestScheme(releases: Release[], dateOf: DateOf): Scheme | undefined {
  const [first, ...rest] = splitSchemes(releases);
  return first && rest.reduce((higher, lower) => firstAnswer(SCHEME_RULES, { lower, higher, dateOf }), first);
}
