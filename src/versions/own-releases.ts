import { groupBy } from '../support/collections.js';
import type { DateOf } from './best-scheme.js';
import { bestScheme, YEAR } from './best-scheme.js';
import type { Release } from './parse-tag.js';
import { subjectOf } from './parse-tag.js';
import type { Scheme } from './split-schemes.js';
import { isJump, toScheme } from './split-schemes.js';
import { compareVersions, isPrerelease } from './version.js';

/** What a package is called, the likeliest first. */
export interface Names {
  /** The package's, its repository's and its folder's. A tag's prefix must be one of them. */
  whole: readonly string[];
  /** Words that may single out a component: `flac` of `dr_flac`. */
  parts?: readonly string[];
  /** The user has named a component of a monorepo, whose tags are meant however old they are. */
  isComponent?: boolean;
}

export interface Own {
  releases: Release[];
  /** The newest release of each other series that may be the one that the user means. */
  rivals: Release[];
  /** The subject of the tags that have taken the place of the others. */
  heir?: string;
}

/** The stable releases that have one word before their number, highest first. */
interface Family extends Scheme {
  subject: string;
}

/** Fewer tags than this are no series. */
const FEWEST = 3;

/** Whether tags with an unknown word before the number are this project's releases, though it has bare ones too. */
function succeeds({ releases, top }: Family, bare: Scheme, dateOf: DateOf): boolean {
  const run = toScheme(releases.filter(({ prefix }) => prefix === top.prefix));
  const outnumbers = releases.length >= 3 * bare.size;
  const continues =
    run.size >= 2 && compareVersions(run.bottom.version, bare.top.version) >= 0 && !isJump(bare.top, run.bottom);
  if (continues && dateOf(run.bottom) >= dateOf(bare.top)) return true;
  return outnumbers && compareVersions(top.version, bare.top.version) > 0 && dateOf(top) >= dateOf(bare.top);
}

function familiesOf(releases: Release[]): Family[] {
  const stable = releases.filter(({ subject, version }) => subject !== '' && !isPrerelease(version));
  return [...groupBy(stable, ({ subject }) => subject)]
    .map(([subject, family]) => ({ ...toScheme(family), subject }))
    .filter(({ subject, shape, size }) => shape === 'dotted' || size >= (subject.length === 1 ? 2 : 5));
}

/** `tiny-curl` is a variant of `curl`. */
function withoutVariants(families: Family[]): Family[] {
  return families.filter(
    ({ subject, size }) => !families.some((other) => subject.includes(other.subject) && other.size > size),
  );
}

/** The family that one of the words names: `flac-`, or `@scope/cli@`. */
function namedByPart(families: Family[], words: readonly string[]): Family | undefined {
  const lastWord = ({ top }: Family) => subjectOf(top.prefix.replace(/[^a-z\d]+v?$/, '').replace(/.*\//, ''));
  for (const word of words.map(subjectOf)) {
    const [family, twin] = families.filter((each) => word !== '' && [each.subject, lastWord(each)].includes(word));
    if (family && !twin) return family;
  }
  return undefined;
}

/** The newest family first, and those that were released while it was. */
function withConcurrent(families: Family[], dateOf: DateOf): Family[] {
  const [first, ...rest] = families.toSorted((a, b) => dateOf(b.top) - dateOf(a.top) || b.size - a.size);
  return first ? [first, ...rest.filter(({ top }) => dateOf(top) >= dateOf(first.bottom))] : [];
}

/** Where other tags have gone on for a year after the project's own have stopped, the first took its place, or may have. */
function afterEnd(current: Scheme, others: Family[], dateOf: DateOf): { heir?: Family; rivals: Family[] } {
  const later = others.filter(({ size, top }) => size >= FEWEST && dateOf(top) > dateOf(current.top) + YEAR);
  const [first, ...rest] = later.length > 1 ? withConcurrent(later, dateOf) : later;
  if (!first) return { rivals: [] };
  const isHeir = rest.length === 0 && dateOf(first.bottom) >= dateOf(current.top);
  return isHeir ? { heir: first, rivals: [] } : { rivals: [first, ...rest] };
}

/** Leaves out the tags of other components, and tags such as `issue-42` that only look like versions. */
export function ownReleases(all: Release[], names: Names, dateOf: DateOf): Own {
  const keep = (subjects: (string | undefined)[], rivals: Family[] = []): Own => ({
    releases: all.filter(({ subject }) => subject === '' || subjects.includes(subject)),
    rivals: rivals.map(({ top }) => top),
  });
  const families = familiesOf(all);
  const spellings = names.whole.map(subjectOf).flatMap((name) => (name ? [name, `${name}v`] : []));
  const named = spellings.filter((name) =>
    all.some(({ subject, version }) => subject === name && !isPrerelease(version)),
  );
  if (names.isComponent || families.length === 0) return keep(spellings);

  const stable = keep(named).releases.filter(({ version }) => !isPrerelease(version));
  const current = bestScheme(stable, dateOf);
  const others = families.filter(({ subject }) => !named.includes(subject));
  const byPart = namedByPart(others, names.parts ?? []);
  if (!current) {
    if (byPart) return keep([byPart.subject]);
    const largest = Math.max(...others.map(({ size }) => size));
    const likely = withoutVariants(others).filter(({ size }) => size * 4 >= largest);
    const [first, ...rivals] = likely.length > 1 ? withConcurrent(likely, dateOf) : likely;
    return keep([...spellings, first?.subject], rivals);
  }
  const successors =
    named.length > 0
      ? []
      : withoutVariants(others).filter((family) => succeeds(family, { ...current, size: stable.length }, dateOf));
  const [successor, ...alongside] = successors.length > 1 ? withConcurrent(successors, dateOf) : successors;
  if (successor) return byPart ? keep([byPart.subject]) : keep([...spellings, successor.subject], alongside);
  const { heir, rivals } = afterEnd(current, others, dateOf);
  if (byPart && rivals.includes(byPart))
    return { releases: all.filter(({ subject }) => subject === byPart.subject), rivals: [] };
  return { ...keep([...spellings, heir?.subject], rivals), heir: heir?.subject };
}
