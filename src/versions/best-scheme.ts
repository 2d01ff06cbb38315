import type { Release } from './parse-tag.js';
import type { Scheme } from './split-schemes.js';
import { isJump, major, splitSchemes } from './split-schemes.js';
import { compareVersions } from './version.js';

/** A tag's commit time in seconds. Times cost a fetch, so they are asked for only where the names do not decide. */
export type DateOf = (release: Release) => number;

export const YEAR = 365 * 24 * 3600;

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

export function bestScheme(releases: Release[], dateOf: DateOf): Scheme | undefined {
  const [first, ...rest] = splitSchemes(releases);
  return first && rest.reduce((best, scheme) => (displaces(scheme, best, dateOf) ? scheme : best), first);
}
