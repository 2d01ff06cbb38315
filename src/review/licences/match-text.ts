import { present } from '../../support/invariants.js';
/* Finds whole texts of the SPDX list in a text. Both are read as runs of three words. */

import { remember } from '../../support/collections.js';
import type { ListedLicence } from './licence-table.js';
import { licenceTable } from './licence-table.js';

/** A licence is in a text if this share of its runs is. The rest allows for names that were filled in. */
const LEAST_SHARE = 0.85;
/** The list has many rare variants of the common licences. One must be nearly whole, and this many runs better. */
const LEAST_SHARE_OF_RARE = 0.95;
const RARE_HANDICAP = 8;
/** How many words a copy may add or leave out in one place, and still be one copy. */
const LONGEST_GAP = 120;
/** How many earlier runs a run may follow on from. */
const LOOK_BACK = 40;
const UNKNOWN_WORD = -1;

/** A run of the text that the licence has too, with the best chain of such runs that ends in it. */
interface Hit {
  at: number;
  inLicence: number;
  length: number;
  /** The length, less a little for the words that were skipped. */
  worth: number;
  previous: Hit | undefined;
}

interface LicenceCopy {
  licence: ListedLicence;
  /** Where its runs start in the text, in order. */
  starts: number[];
  score: number;
}

export interface TextMatch {
  /** In the order of the text. */
  ids: string[];
  /** Each stretch of words that was put into the middle of a licence. */
  inserted: string[];
  /** The stretches of words before, between and after the licences. */
  around: string[];
}

/** A hash of three words. It has 30 bits, since sets of small integers are several times faster. */
function runAt(numbers: ArrayLike<number>, index: number): number {
  const first = Math.imul(present(numbers[index], 'a word'), 0x9e3779b1);
  const second = Math.imul(present(numbers[index + 1], 'a word'), 0x85ebca6b);
  return (first + second + Math.imul(present(numbers[index + 2], 'a word'), 0xc2b2ae35)) >>> 2;
}

function runsOf(numbers: ArrayLike<number>): number[] {
  return Array.from({ length: Math.max(0, numbers.length - 2) }, (_, index) => runAt(numbers, index));
}

function mostMissing({ terms, isCommon }: ListedLicence): number {
  return (terms.length - 2) * (1 - (isCommon ? LEAST_SHARE : LEAST_SHARE_OF_RARE));
}

/** A quick test, which ignores the order of the runs. */
function mayBeIn(runs: Set<number>, length: number, licence: ListedLicence): boolean {
  let allowed = mostMissing(licence);
  if (length + allowed < licence.terms.length - 2) return false;
  for (let index = 0; index < licence.terms.length - 2; index++)
    if (!runs.has(runAt(licence.terms, index)) && --allowed < 0) return false;
  return true;
}

function extend(hits: Hit[], at: number, inLicence: number): Hit {
  let best: Hit = { at, inLicence, length: 1, worth: 1, previous: undefined };
  for (const previous of hits.slice(-LOOK_BACK)) {
    const added = at - previous.at - 1;
    const leftOut = inLicence - previous.inLicence - 1;
    if (Math.min(added, leftOut) < 0 || Math.max(added, leftOut) > LONGEST_GAP) continue;
    const worth = previous.worth + 1 - (added + leftOut) / 10;
    if (worth > best.worth) best = { at, inLicence, length: previous.length + 1, worth, previous };
  }
  return best;
}

/** The stretch of the text that follows the licence best, if it follows it well enough. */
function findCopy(runs: (number | undefined)[], licence: ListedLicence): LicenceCopy | undefined {
  const places = new Map<number | undefined, number[]>();
  for (const [index, run] of runsOf(licence.terms).entries()) places.set(run, [...(places.get(run) ?? []), index]);
  const hits: Hit[] = [];
  let last: Hit | undefined;
  for (const [at, run] of runs.entries()) {
    const here = (places.get(run) ?? []).map((inLicence) => extend(hits, at, inLicence));
    const best = here.sort((a, b) => b.worth - a.worth)[0];
    if (!best) continue;
    hits.push(best);
    if (!last || best.worth > last.worth) last = best;
  }
  const missing = licence.terms.length - 2 - (last?.length ?? 0);
  if (!last || missing > mostMissing(licence)) return undefined;
  const starts = [];
  for (let hit: Hit | undefined = last; hit; hit = hit.previous) starts.push(hit.at);
  return { licence, starts: starts.reverse(), score: last.worth - missing - (licence.isCommon ? 0 : RARE_HANDICAP) };
}

function endOf({ starts }: LicenceCopy): number {
  return present(starts.at(-1), "a copy's last run") + 3;
}

/** The best copy takes its stretch of the text, and the rest is searched again. */
function findCopies(allRuns: number[]): LicenceCopy[] {
  const runs: (number | undefined)[] = [...allRuns];
  const runsInText = new Set(allRuns);
  let candidates = licenceTable().licences.filter((licence) => mayBeIn(runsInText, allRuns.length, licence));
  const copies: LicenceCopy[] = [];
  for (;;) {
    const found = candidates.flatMap((licence) => findCopy(runs, licence) ?? []);
    const [best] = found.sort((a, b) => b.score - a.score || a.licence.id.length - b.licence.id.length);
    if (!best || best.score <= 0) return copies.sort((a, b) => endOf(a) - endOf(b));
    copies.push(best);
    runs.fill(undefined, best.starts[0], endOf(best));
    candidates = found.map(({ licence }) => licence);
  }
}

/** The words from `start` to `end` that are no part of the appendix of the licence before them. */
function withoutAppendix(
  words: string[],
  runs: number[],
  [start, end]: [number, number],
  before: LicenceCopy | undefined,
) {
  const appendix = new Set(runsOf(before?.licence.appendix ?? []));
  const isAppendix = (index: number) => [0, 1, 2].some((back) => appendix.has(runs[index - back] ?? -1));
  return words.slice(start, end).filter((_, offset) => !isAppendix(start + offset));
}

function match(words: string[]): TextMatch {
  const { numberOf } = licenceTable();
  const runs = runsOf(words.map((word) => numberOf.get(word) ?? UNKNOWN_WORD));
  const copies = findCopies(runs);
  const inserted = copies.flatMap(({ starts }) =>
    starts.slice(1).map((next, index) => words.slice(present(starts[index], 'the run before') + 3, next).join(' ')),
  );
  const around = [...copies, undefined].map((copy, index) => {
    const before = copies[index - 1];
    const stretch: [number, number] = [before ? endOf(before) : 0, copy?.starts[0] ?? words.length];
    return withoutAppendix(words, runs, stretch, before).join(' ');
  });
  return { ids: copies.map(({ licence }) => licence.id), inserted: inserted.filter(Boolean), around };
}

/** Most sources of a package have one and the same header. */
const matches = new Map<string, TextMatch>();

/** The licences whose whole text these words hold, and the words that are no part of one. */
export function matchText(words: string[]): TextMatch {
  return remember(matches, words.join(' '), () => match(words));
}
