import { groupBy } from '../support/collections.js';
import type { Release } from './parse-tag.js';
import { type DateOf, firstAnswer, type Rule } from './rules.js';
import { major, minor, type Scheme, toScheme } from './schemes.js';

/** A finished odd minor version, with the even ones on each side of it: 2.84, 2.85 and 2.86. */
interface Cycle {
  even: Scheme;
  odd: Scheme;
  next: Scheme;
}

/** How many cycles are looked at, and how many it takes to show a habit. */
const MOST_CYCLES = 4;
const FEWEST_CYCLES = 2;
/** Projects with this habit often number the last previews of a line 90, 91 and so on. */
const PREVIEW_PATCH = 90;

function patch({ version }: Release): number {
  return version.parts[2] ?? 0;
}

export function hasOddMinor(release: Release): boolean {
  return minor(release) % 2 === 1;
}

function isNumberedAsPreview({ odd, next }: Cycle): boolean {
  const lacksFirstRelease = patch(odd.lowest) > 0;
  // With far fewer than 90 releases, the line has skipped to that number, and not counted up to it.
  const skipsToPreviews = patch(odd.highest) >= PREVIEW_PATCH && odd.size < PREVIEW_PATCH / 2;
  return patch(next.lowest) === 0 && (lacksFirstRelease || skipsToPreviews);
}

/** Each answers whether a project's odd minor versions are development releases. */
export const DEVELOPMENT_RULES: Rule<{ cycles: Cycle[]; dateOf: DateOf }, boolean>[] = [
  {
    // One odd minor version shows no habit. madler/zlib has v1.3.1, and before it only 1.1 between two even ones.
    name: 'too few cycles',
    decide: ({ cycles }) => (cycles.length < FEWEST_CYCLES ? false : undefined),
  },
  {
    // Previews have no .0, or end in .90 and up, where stable lines start at .0.
    // GNOME/glib went from 2.49.1 to 2.50.0, with no 2.49.0.
    name: 'numbered as previews',
    decide: ({ cycles }) => (cycles.every(isNumberedAsPreview) ? true : undefined),
  },
  {
    // A development line ends when the next stable one begins, while a stable line gets fixes beside it.
    // GNOME/glib released 2.86.4 after 2.87.0, and no 2.87 after 2.88.0.
    name: 'only even lines get fixes',
    decide({ cycles, dateOf }) {
      if (cycles.some(({ even }) => even.size === 1)) return false;
      // Both are worked out before either is tested, so that one fetch brings all the dates.
      const evenFixed = cycles.filter(({ even, odd }) => dateOf(even.highest) > dateOf(odd.lowest));
      const oddFixed = cycles.filter(({ odd, next }) => dateOf(odd.highest) > dateOf(next.lowest));
      const allButOne = cycles.length - 1;
      return oddFixed.length === 0 && evenFixed.length >= Math.max(FEWEST_CYCLES, allButOne);
    },
  },
];

/** The last cycles before a release with an odd minor version, within its major version. */
function cyclesBefore(newest: Release, releases: Release[]): Cycle[] {
  const ofMajor = releases.filter((release) => major(release) === major(newest));
  const byMinor = groupBy(ofMajor, minor);
  const oddMinors = Array.from({ length: MOST_CYCLES }, (_, index) => minor(newest) - 2 * (index + 1));
  return oddMinors.flatMap((oddMinor) => {
    const even = byMinor.get(oddMinor - 1);
    const odd = byMinor.get(oddMinor);
    const next = byMinor.get(oddMinor + 1);
    if (!even || !odd || !next || odd.length === 1) return [];
    return { even: toScheme(even), odd: toScheme(odd), next: toScheme(next) };
  });
}

/** Whether `newest` is a development release, as GLib's odd minor versions are. `releases` is sorted highest first. */
export function isOnDevelopmentLine(releases: Release[], newest: Release, dateOf: DateOf): boolean {
  if (!hasOddMinor(newest) || newest.version.parts.length < 3) return false;
  return firstAnswer(DEVELOPMENT_RULES, { cycles: cyclesBefore(newest, releases), dateOf });
}
