import { groupBy } from '../support/collections.js';
import { present } from '../support/invariants.js';
import { compareReleases } from './list-releases.js';
import type { Release } from './parse-tag.js';

/** Releases whose numbers can be compared with each other. */
export interface Scheme {
  /** Highest first. */
  releases: Release[];
  highest: Release;
  lowest: Release;
  /** The first release of the highest minor version. Backports come late, but start no new minor version. */
  startOfLastMinor: Release;
  /** As in 1.2.3, 20231224 and r62. */
  style: 'dotted' | 'dated' | 'serial';
  size: number;
}

/** A year from 1970 to 2099, perhaps followed by a month and a day. */
const DATE = /^(19[7-9]|20\d)\d(\d{2,})?$/;
/** A serial number with a revision, as in 216-1. It has two parts, but is not dotted. */
const REVISED_SERIAL = /^\D*\d+-\d+$/;
/** Any project may skip this many major versions, as AUCTeX's tags go from 12 to 14. */
const SKIPPED_MAJORS = 4;
/** A project with high numbers may skip more: this share of the number that it has reached. */
const SKIPPED_SHARE = 0.5;

export function major(release: Release): number {
  return present(release.version.parts[0], `the first number of ${release.tag}`);
}

/** A version of one number has the minor version 0. */
export function minor(release: Release): number {
  return release.version.parts[1] ?? 0;
}

function isDated(release: Release): boolean {
  return DATE.test(String(major(release)));
}

/** Whether a step is too large for one numbering, as from v2.0.8 to v22.9.24 in google/flatbuffers. */
export function isJump(lower: Release, higher: Release): boolean {
  const largestStep = SKIPPED_MAJORS + SKIPPED_SHARE * major(lower);
  return isDated(lower) !== isDated(higher) || major(higher) - major(lower) > largestStep;
}

function styleOf(releases: Release[], highest: Release): Scheme['style'] {
  if (isDated(highest)) return 'dated';
  const isDotted = releases.some(({ tag, version }) => version.parts.length > 1 && !REVISED_SERIAL.test(tag));
  return isDotted ? 'dotted' : 'serial';
}

/** `releases` is not empty, and is sorted highest first. */
export function toScheme(releases: Release[]): Scheme {
  const highest = present(releases[0], 'the highest release of a scheme');
  const isOfLastMinor = (release: Release) => major(release) === major(highest) && minor(release) === minor(highest);
  return {
    releases,
    highest,
    lowest: present(releases.at(-1), 'the lowest release of a scheme'),
    startOfLastMinor: present(releases.findLast(isOfLastMinor), 'the first release of a minor version'),
    style: styleOf(releases, highest),
    size: releases.length,
  };
}

/** Splits releases where their prefix changes or their first number jumps. The highest scheme comes first. */
export function splitSchemes(releases: Release[]): Scheme[] {
  const runs: Release[][] = [];
  for (const withPrefix of groupBy(releases, ({ prefix }) => prefix).values()) {
    for (const [index, release] of withPrefix.entries()) {
      const higher = withPrefix[index - 1];
      if (!higher || isJump(release, higher)) runs.push([]);
      present(runs.at(-1), 'the current run of releases').push(release);
    }
  }
  return runs.map(toScheme).sort((a, b) => compareReleases(b.highest, a.highest));
}
