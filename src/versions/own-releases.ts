import { bestScheme } from './best-scheme.js';
import { type Release, subjectOf } from './parse-tag.js';
import { type DateOf, firstAnswer, type Rule, YEAR } from './rules.js';
import { isJump, type Scheme, toScheme } from './schemes.js';
import { activeFamilies, type Family, familiesOf, familyNamedBy, withoutVariants } from './tag-families.js';
import { compareVersions, isPrerelease } from './version.js';

/** What a package is called, the likeliest first. */
export interface PackageNames {
  /** The package's, its repository's and its folder's. */
  whole: readonly string[];
  /** Words that may single out a component: `flac` of `dr_flac`. */
  parts?: readonly string[];
  /** The package has the name of some tags, and not that of its repository. */
  isComponent?: boolean;
}

export interface OwnReleases {
  releases: Release[];
  /** The newest release of each other family that the user may mean. */
  rivals: Release[];
  /** The subject of the tags that have taken the place of the others. */
  replacedBy?: string;
}

interface TagFacts {
  all: Release[];
  names: PackageNames;
  /** The subjects that the package's names give. */
  ownSubjects: string[];
  hasFamilies: boolean;
  /** The main series: the stable releases whose tags have no name, or one of the package's. */
  mainSeries: Release[];
  /** The scheme that the main series uses now. It may cost a fetch of dates. */
  mainScheme(): Scheme | undefined;
  /** The families that are not in the main series. */
  others: Family[];
  /** The one of them that a word of the package's name picks. */
  namedByWord: Family | undefined;
  dateOf: DateOf;
}

/** A family with less than this share of the largest one's releases is a minor component. */
const SMALLEST_SHARE = 1 / 4;
/** A family with this many times the releases of the main series is the real one. */
const OUTNUMBERING = 3;
/** Fewer tags than this do not show that a project goes on under another prefix. */
const FEWEST_TO_OUTLIVE = 3;

/** The tags that have no name, or one of these. */
function keep({ all }: TagFacts, subjects: (string | undefined)[], rivals: Family[] = []): OwnReleases {
  return {
    releases: all.filter(({ subject }) => subject === '' || subjects.includes(subject)),
    rivals: rivals.map(({ highest }) => highest),
  };
}

/** Whether a family carries the numbers of the main series on, or has many more releases and higher ones. */
function takesOver({ releases, highest }: Family, main: Scheme, { mainSeries, dateOf }: TagFacts): boolean {
  const { lowest, size } = toScheme(releases.filter(({ prefix }) => prefix === highest.prefix));
  const last = main.highest;
  const continues = size > 1 && compareVersions(lowest.version, last.version) >= 0 && !isJump(last, lowest);
  if (continues && dateOf(lowest) >= dateOf(last)) return true;
  const outnumbers = releases.length >= OUTNUMBERING * mainSeries.length;
  return outnumbers && compareVersions(highest.version, last.version) > 0 && dateOf(highest) >= dateOf(last);
}

/** The families that went on for a year after the main series had stopped, the latest first. */
function outliving({ mainScheme, others, dateOf }: TagFacts): Family[] {
  const last = mainScheme()?.highest;
  if (!last) return [];
  const later = others.filter(
    ({ size, highest }) => size >= FEWEST_TO_OUTLIVE && dateOf(highest) > dateOf(last) + YEAR,
  );
  return activeFamilies(later, dateOf);
}

/** Each answers with the tags that are the package's releases. */
export const OWN_TAG_RULES: Rule<TagFacts, OwnReleases>[] = [
  {
    // Whoever names a component means its tags, however old they are.
    // In tokio-rs/tokio, a package called tokio-util takes the tags `tokio-util-`.
    name: 'named component',
    decide: (facts) => (facts.names.isComponent ? keep(facts, facts.ownSubjects) : undefined),
  },
  {
    // With no family of tags, there is nothing to weigh. All tags of madler/zlib are like v1.3.1.
    name: 'one series',
    decide: (facts) => (facts.hasFamilies ? undefined : keep(facts, facts.ownSubjects)),
  },
  {
    // With no main series, a word of the package's name, folder or files tells which component is meant.
    // In mackron/dr_libs, dr_flac takes the tags `flac-`.
    name: 'component by a word',
    decide(facts) {
      const { mainSeries, namedByWord } = facts;
      return mainSeries.length === 0 && namedByWord ? keep(facts, [namedByWord.subject]) : undefined;
    },
  },
  {
    // With no such word, the best guess is the large family with the latest release. The other active ones are rivals.
    // In changesets/changesets, that is `@changesets/cli@`.
    name: 'latest component',
    decide(facts) {
      const { mainSeries, others, ownSubjects, dateOf } = facts;
      if (mainSeries.length > 0) return undefined;
      const largest = Math.max(...others.map(({ size }) => size));
      const large = withoutVariants(others).filter(({ size }) => size >= largest * SMALLEST_SHARE);
      const [latest, ...rivals] = activeFamilies(large, dateOf);
      return keep(facts, [...ownSubjects, latest?.subject], rivals);
    },
  },
  {
    // A project may start to put a name in its tags that is not the package's. AUCTeX went from
    // release_12_1 to auctex-14.0.7, which a copy under any name must follow. A word may pick another component.
    name: 'added prefix',
    decide(facts) {
      const { mainSeries, others, ownSubjects, namedByWord, dateOf } = facts;
      const main = facts.mainScheme();
      if (!main || mainSeries.some(({ subject }) => subject !== '')) return undefined;
      const successors = withoutVariants(others).filter((family) => takesOver(family, main, facts));
      const [successor, ...rivals] = activeFamilies(successors, dateOf);
      if (!successor) return undefined;
      return namedByWord
        ? keep(facts, [namedByWord.subject])
        : keep(facts, [...ownSubjects, successor.subject], rivals);
    },
  },
  {
    // The only family that outlived the main series has replaced it, if it began after the series had ended.
    // KhronosGroup/SPIRV-Cross stopped at 2021-01-15, and went on with `vulkan-sdk-`.
    name: 'replaced series',
    decide(facts) {
      const { ownSubjects, dateOf } = facts;
      const main = facts.mainScheme();
      const [only, second] = outliving(facts);
      if (!main || !only || second || dateOf(only.lowest) < dateOf(main.highest)) return undefined;
      return { ...keep(facts, [...ownSubjects, only.subject]), replacedBy: only.subject };
    },
  },
  {
    // A family that outlived the main series is meant if a word of the package's name picks it.
    // In kubernetes/client-go, a package called kubernetes-client takes the tags `kubernetes-`.
    name: 'surviving component',
    decide(facts) {
      const { all, namedByWord } = facts;
      if (!namedByWord || !outliving(facts).includes(namedByWord)) return undefined;
      return { releases: all.filter(({ subject }) => subject === namedByWord.subject), rivals: [] };
    },
  },
  {
    // Otherwise the other tags belong to something else, as `tiny-curl-` does in curl/curl.
    // Those that outlived the main series are rivals.
    name: 'main series',
    decide: (facts) => keep(facts, facts.ownSubjects, outliving(facts)),
  },
];

/** Leaves out the tags of other components, and tags such as `issue-42` that only look like versions. */
export function ownReleases(all: Release[], names: PackageNames, dateOf: DateOf): OwnReleases {
  // In `zlibv1.2`, the `v` is read as a part of the name.
  const ownSubjects = names.whole.map(subjectOf).flatMap((name) => (name ? [name, `${name}v`] : []));
  const mainSeries = all.filter(
    ({ subject, version }) => (subject === '' || ownSubjects.includes(subject)) && !isPrerelease(version),
  );
  const families = familiesOf(all);
  const others = families.filter(({ subject }) => !ownSubjects.includes(subject));
  let mainScheme: Scheme | undefined;
  return firstAnswer(OWN_TAG_RULES, {
    all,
    names,
    ownSubjects,
    hasFamilies: families.length > 0,
    mainSeries,
    mainScheme: () => (mainScheme ??= bestScheme(mainSeries, dateOf)),
    others,
    namedByWord: familyNamedBy(names.parts ?? [], others),
    dateOf,
  });
}
