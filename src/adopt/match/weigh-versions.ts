import { remember } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import type { CopiedFile } from './copied-files.js';
import type { Lines } from './lines.js';

/*
 * Gives each version of an upstream file a cost as the base of a copied file. Too old a base causes a conflict, which
 * the user sees. Too new a base silently turns upstream's fixes into "edits" that undo them. So a sign that the copy is
 * older than a version costs more than a sign that it is newer.
 */

/** For each change of upstream's that the base has and the copy clearly lacks. */
const LACKS_CHANGE = 5;
/** The same in a file that people forget to copy again. */
const LACKS_MINOR_CHANGE = 0.5;
/** For each addition of which the copy has no line. The user may just have deleted it. */
const LACKS_ADDITION = 1.5;
/** For each later change of upstream's that the copy has. */
export const HAS_LATER_CHANGE = 1;
/** For each differing line. It only decides between versions that are otherwise equal. */
const DIFFERING_LINE = 0.0001;

const MINOR = /(^|\/)(\.[^/]*|README[^/]*|LICEN[CS]E[^/]*|COPYING[^/]*|AUTHORS[^/]*)$|\.md$/i;

export interface Weight {
  cost: number;
  /** The file differs from this version only by lines that upstream had earlier. */
  reverts: boolean;
}

function lackingCost({ path }: CopiedFile): number {
  return MINOR.test(path) ? LACKS_MINOR_CHANGE : LACKS_CHANGE;
}

/** For a file that is exactly one of the blobs: the weight of each of them as its base. Otherwise `undefined`. */
export function weighByBlob(file: CopiedFile, blobs: string[]): Map<string, Weight> | undefined {
  const own = blobs.findIndex((blob) => file.ids.includes(blob));
  if (own < 0) return undefined;
  const weigh = (blob: string, index: number): Weight => {
    if (file.ids.includes(blob)) return { cost: 0, reverts: false };
    // The further changes that it lacks are no new evidence, and count for less.
    if (index > own) return { cost: lackingCost(file) * (1 + (index - own - 1) / 10), reverts: true };
    return { cost: HAS_LATER_CHANGE * (own - index), reverts: false };
  };
  return new Map(blobs.map((blob, index) => [blob, weigh(blob, index)]));
}

/** Lowers the cost of a later blob that differs from the file only in insignificant lines, which are weak evidence. */
export async function discountTrivialChanges(
  lines: Lines,
  file: CopiedFile,
  weights: Map<string, Weight>,
  blobs: string[],
): Promise<Map<string, Weight>> {
  const result = new Map(weights);
  for (const blob of blobs) {
    const weight = weights.get(blob);
    if (weight?.reverts && (await lines.similarity(file.id, blob)) === 1)
      result.set(blob, { cost: HAS_LATER_CHANGE, reverts: false });
  }
  return result;
}

/** For an edited file: the weight of each blob as its base, judged by when each line came and went upstream. */
export async function weighByLines(lines: Lines, file: CopiedFile, blobs: string[]): Promise<Map<string, Weight>> {
  const ours = await lines.of(file.id);
  const firstSeen = new Map<number, number>();
  const lastSeen = new Map<number, number>();
  const measured: {
    onlyInCopy: number[];
    lastSeen: (number | undefined)[];
    lackedAdditions: number;
    missing: number;
  }[] = [];
  for (const [index, blob] of blobs.entries()) {
    const theirs = await lines.read(blob);
    const additions = new Map<number, boolean>();
    let missing = 0;
    for (const line of theirs) {
      const addedAt = remember(firstSeen, line, () => index);
      const isInCopy = ours.has(line);
      if (isInCopy) lastSeen.set(line, index);
      else missing++;
      if (addedAt > 0) additions.set(addedAt, isInCopy || (additions.get(addedAt) ?? false));
    }
    const onlyInCopy = [...ours].filter((line) => !theirs.has(line));
    const lackedAdditions = [...additions.values()].filter((isInCopy) => !isInCopy).length;
    measured.push({ onlyInCopy, lastSeen: onlyInCopy.map((line) => lastSeen.get(line)), lackedAdditions, missing });
  }
  const weights = measured.map(({ onlyInCopy, lastSeen: gone, lackedAdditions, missing }, index): [string, Weight] => {
    const removals = new Set(gone.filter((version) => version !== undefined));
    const later = new Set(onlyInCopy.map((line) => firstSeen.get(line) ?? 0).filter((addedAt) => addedAt > index));
    const lacking = lackingCost(file) * (removals.size + (lackedAdditions * LACKS_ADDITION) / LACKS_CHANGE);
    const cost = lacking + HAS_LATER_CHANGE * later.size + DIFFERING_LINE * (onlyInCopy.length + missing);
    return [present(blobs[index], 'a blob'), { cost, reverts: onlyInCopy.length > 0 && !gone.includes(undefined) }];
  });
  return new Map(weights);
}
