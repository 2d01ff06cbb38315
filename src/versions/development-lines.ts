import { groupBy } from '../support/collections.js';
import type { DateOf } from './best-scheme.js';
import type { Release } from './parse-tag.js';
import { major, toScheme } from './split-schemes.js';

/** How many finished pairs of an even and an odd line are looked at, and how many it takes to believe in a habit. */
const MOST_CYCLES = 4;
const FEWEST_CYCLES = 2;
/** Projects with this habit often number the last previews of a line 90, 91 and so on. */
const PREVIEW_PATCH = 90;

function minorOf({ version }: Release): number {
  return version.parts[1] ?? 0;
}

function patchOf({ version }: Release): number {
  return version.parts[2] ?? 0;
}

export function hasOddMinor(release: Release): boolean {
  return minorOf(release) % 2 === 1;
}

/**
 * Whether the top release belongs to a development line, as GLib's odd minors do. The sign is that each odd line ends
 * when the next even one begins, while the even ones are kept up beside it. `releases` is sorted highest first.
 */
export function isOnDevelopmentLine(releases: Release[], top: Release, dateOf: DateOf): boolean {
  if (!hasOddMinor(top) || top.version.parts.length < 3) return false;
  const lines = groupBy(
    releases.filter((release) => major(release) === major(top)),
    minorOf,
  );
  const line = (minor: number) => {
    const found = lines.get(minor);
    return found && toScheme(found);
  };
  const cycles = Array.from({ length: MOST_CYCLES }, (_, index) => minorOf(top) - 2 * (index + 1)).flatMap((minor) => {
    const [even, odd, next] = [line(minor - 1), line(minor), line(minor + 1)];
    return even && odd && next && odd.size >= 2 ? { even, odd, next } : [];
  });
  if (cycles.length < FEWEST_CYCLES) return false;
  const isSpeltSo = cycles.every(
    ({ odd, next }) =>
      patchOf(next.bottom) === 0 &&
      (patchOf(odd.bottom) > 0 || (patchOf(odd.top) >= PREVIEW_PATCH && odd.size < PREVIEW_PATCH / 2)),
  );
  if (isSpeltSo) return true;
  if (cycles.some(({ even }) => even.size < 2)) return false;
  // All are worked out before any is tested, so that one fetch brings their dates.
  const overlaps = cycles.map(({ even, odd, next }) => ({
    isEvenKeptUp: dateOf(even.top) > dateOf(odd.bottom),
    isOddKeptUp: dateOf(odd.top) > dateOf(next.bottom),
  }));
  const keptUp = overlaps.filter(({ isEvenKeptUp }) => isEvenKeptUp).length;
  return !overlaps.some(({ isOddKeptUp }) => isOddKeptUp) && keptUp >= Math.max(FEWEST_CYCLES, cycles.length - 1);
}
