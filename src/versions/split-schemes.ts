import { groupBy } from '../support/collections.js';
import { compareReleases } from './list-releases.js';
import type { Release } from './parse-tag.js';

/** Releases whose numbers can be compared with each other, highest first. */
export interface Scheme {
  releases: Release[];
  top: Release;
  bottom: Release;
  /** The first release of the top one's minor line. Backports come late, but open no new line. */
  opener: Release;
  shape: 'dotted' | 'dated' | 'serial';
  size: number;
}

export function major(release: Release): number {
  return release.version.parts[0] ?? 0;
}

function isDated(release: Release): boolean {
  return /^(19[7-9]|20\d)\d(\d{2,})?$/.test(String(major(release)));
}

/** Whether the step from `low` to `high` is too large for one numbering. */
export function isJump(low: Release, high: Release): boolean {
  return isDated(low) !== isDated(high) || major(high) > major(low) * 1.5 + 4;
}

/** `releases` is not empty, and is sorted highest first. */
export function toScheme(releases: Release[]): Scheme {
  const top = releases[0] as Release;
  const line = (release: Release) => `${major(release)}.${release.version.parts[1] ?? 0}`;
  const dotted = releases.some(({ tag, version }) => version.parts.length > 1 && !/^\D*\d+-\d+$/.test(tag));
  return {
    releases,
    top,
    bottom: releases.at(-1) ?? top,
    opener: releases.findLast((release) => line(release) === line(top)) ?? top,
    shape: isDated(top) ? 'dated' : dotted ? 'dotted' : 'serial',
    size: releases.length,
  };
}

/** Splits releases where their prefix changes or their first number jumps. The highest scheme comes first. */
export function splitSchemes(releases: Release[]): Scheme[] {
  const runs: Release[][] = [];
  for (const family of groupBy(releases, ({ prefix }) => prefix).values()) {
    for (const [index, release] of family.entries()) {
      const higher = family[index - 1];
      if (!higher || isJump(release, higher)) runs.push([]);
      runs.at(-1)?.push(release);
    }
  }
  return runs.map(toScheme).sort((a, b) => compareReleases(b.top, a.top));
}
