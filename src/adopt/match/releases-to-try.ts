import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { isRegular, listFiles, readFiles } from '../../git/plumbing/trees.js';
import type { Listing } from '../../sources/listing.js';
import { fromRaw } from '../../support/paths.js';
import { isBinary } from '../../support/text.js';
import { numberOf } from '../../versions/parse-tag.js';

/* Chooses which releases to compare a copy with. Each one must be downloaded, so they are tried a few at a time. */

const MOST_NAMED = 5;
const ROUND = 20;
const MOST_ROUNDS = 5;

const NUMBER = /(?<!\d|\d\.)\d+(\.\d+)+[\w.+-]{0,30}/g;
const SAYS_VERSION = /(version\W{0,8}(str\W{0,8})?|\bv)$/i;
/** A file's opening comment is about this long. */
const HEADER = 200;

/** The weight of a number that is called a version, or that stands in a file's header. */
export const SURE = 2;
const IN_PASSING = 1;

/** How surely a text names each of the known versions as its own. */
export function versionsNamedIn(text: string, known: Set<string>): Map<string, number> {
  const found = new Map<string, number>();
  for (const { 0: word, index } of text.matchAll(NUMBER)) {
    // The word may go on, as in 3.5.1.min.js. Its longest start that is a version counts.
    const ends = [...word.matchAll(/[-_+]|\.(?!\d)|$/g)].map((end) => end.index);
    const version = ends.map((end) => word.slice(0, end)).findLast((start) => known.has(start));
    if (version === undefined) continue;
    const isSure = index < HEADER || SAYS_VERSION.test(text.slice(Math.max(0, index - 30), index));
    found.set(version, Math.max(found.get(version) ?? 0, isSure ? SURE : IN_PASSING));
  }
  return found;
}

/** The releases that a copy names, in its paths or in its files, likeliest first. */
async function namedReleases(scratchRepo: ScratchRepo, tree: string, place: string, releases: string[]) {
  const known = new Set(releases.map((release) => numberOf(release)));
  const sureness = new Map<string, number>();
  const read = (text: string) => {
    for (const [version, weight] of versionsNamedIn(text, known))
      sureness.set(version, Math.max(weight, sureness.get(version) ?? 0));
  };
  read(place);
  const files = (await listFiles(scratchRepo, tree)).filter(isRegular);
  for await (const [{ path }, content] of readFiles(scratchRepo, files)) {
    read(fromRaw(path));
    if (!isBinary(content)) read(content.toString('latin1'));
  }
  const surenessOf = (release: string) => sureness.get(numberOf(release)) ?? 0;
  // Among equals the highest wins, since code speaks of its past releases and not of later ones.
  return releases
    .filter(surenessOf)
    .sort((a, b) => surenessOf(b) - surenessOf(a))
    .slice(0, MOST_NAMED);
}

export interface Round {
  /** Highest first. A round holds the releases of those before it. */
  releases: string[];
  /** Whether a match with one of them leaves no need to look further. */
  settles(version: string): boolean;
}

/** First the releases that the copy names. Then the newest ones, and more as long as the oldest of them fits best. */
export async function roundsOfReleases(
  scratchRepo: ScratchRepo,
  { tree, path }: { tree: string; path: string },
  listed: Listing['releases'],
): Promise<Round[]> {
  const all = listed.map(({ version }) => version);
  const named = await namedReleases(scratchRepo, tree, path, all);
  // Some projects publish a pre-release every night.
  const stable = listed.filter(({ prerelease }) => !prerelease).map(({ version }) => version);
  const ordinary = all.length <= ROUND || stable.length === 0 ? all : stable;
  const rounds = Array.from({ length: Math.min(MOST_ROUNDS, Math.ceil(ordinary.length / ROUND)) }, (_, index) => {
    const newest = ordinary.slice(0, (index + 1) * ROUND);
    return {
      releases: all.filter((version) => newest.includes(version) || named.includes(version)),
      settles: (version: string) => newest.length === ordinary.length || newest.slice(0, -1).includes(version),
    };
  });
  const first = { releases: all.filter((version) => named.includes(version)), settles: () => false };
  return named.length > 0 ? [first, ...rounds] : rounds;
}
