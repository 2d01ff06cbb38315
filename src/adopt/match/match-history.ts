import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { HistoryCommit } from '../../git/plumbing/file-history.js';
import { groupBy, remember } from '../../support/collections.js';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import type { BlobsByPath, CopiedFile } from './copied-files.js';
import type { Lines } from './lines.js';
import type { Weight } from './weigh-versions.js';
import { discountTrivialChanges, HAS_LATER_CHANGE, weighByBlob, weighByLines } from './weigh-versions.js';

/** One file of the copy, against the base. Without `source`, upstream does not have it there. */
export interface Pairing {
  path: RawPath;
  source?: RawPath;
  isEqual: boolean;
  reverts: boolean;
}

/** Commits that agree in all the files that the copy may have come from, oldest first. */
export interface CandidateVersion {
  commits: string[];
  pairings: Pairing[];
}

/**
 * A version whose cost by blob ids exceeds the lowest by more than this is not compared line by line. This is the cost
 * of two changes that the copy lacks.
 */
const MOST_EXTRA_COST = 10;

interface State {
  blobs: Map<RawPath, string>;
  commits: string[];
}

/** The distinct states of the paths that matter, in the order in which they arose. */
function statesOf(history: HistoryCommit[], paths: Set<RawPath>): State[] {
  const empty: State = { blobs: new Map(), commits: [] };
  const byCommit = new Map<string | undefined, State>();
  const byContent = new Map<string, State>();
  for (const { id, parent, changes } of history) {
    let state = byCommit.get(parent) ?? empty;
    const relevant = changes.filter(([path]) => paths.has(path));
    if (relevant.length > 0) {
      const blobs = new Map(state.blobs);
      for (const [path, blob] of relevant) {
        if (blob) blobs.set(path, blob);
        else blobs.delete(path);
      }
      const key = createHash('sha1')
        .update([...paths].map((path) => blobs.get(path)).join())
        .digest('hex');
      state = remember(byContent, key, () => ({ blobs, commits: [] }));
    }
    state.commits.push(id);
    byCommit.set(id, state);
  }
  return [...byContent.values()].filter(({ blobs }) => blobs.size > 0);
}

function sourceIn({ blobs }: State, { sources }: CopiedFile): { source: RawPath; blob: string } | undefined {
  const source = sources.find((path) => blobs.has(path));
  const blob = source === undefined ? undefined : blobs.get(source);
  return source === undefined || blob === undefined ? undefined : { source, blob };
}

type Weights = Map<CopiedFile, Map<string, Weight>>;

/** Gives each state's cost. What a file costs at its best base is due to its edits, and counts against no state. */
function costsUnder(weights: Weights): (state: State) => number {
  const files = [...weights].map(([file, ofBlob]) => {
    const least = [...ofBlob.values()].reduce((a, { cost }) => Math.min(a, cost), Number.POSITIVE_INFINITY);
    return { file, ofBlob, least };
  });
  return (state) => {
    let total = 0;
    for (const { file, ofBlob, least } of files) {
      const found = sourceIn(state, file);
      // A file that this version lacks was added later, or was left over when upstream dropped it.
      total += found ? Math.max(0, (ofBlob.get(found.blob)?.cost ?? 0) - least) : 2 * HAS_LATER_CHANGE;
    }
    return total;
  };
}

/**
 * Pairs each upstream file with at most one file of the copy. It prefers one of the same name, then one that is equal.
 */
function pairingsIn(state: State, copy: CopiedFile[], weights: Weights): Pairing[] {
  const pairings = copy.map((file): Pairing => {
    const found = sourceIn(state, file);
    if (!found) return { path: file.path, isEqual: false, reverts: false };
    const { source, blob } = found;
    return {
      path: file.path,
      source,
      isEqual: file.ids.includes(blob),
      reverts: weights.get(file)?.get(blob)?.reverts ?? false,
    };
  });
  const rivals = groupBy(pairings, ({ source }) => source);
  const rank = ({ path, source = '', isEqual }: Pairing) =>
    4 * Number(path === source) + 2 * Number(posix.basename(path) === posix.basename(source)) + Number(isEqual);
  return pairings.map((pairing) => {
    const sameSource = pairing.source === undefined ? [] : present(rivals.get(pairing.source), "a source's pairings");
    const [best] = sameSource.toSorted((a, b) => rank(b) - rank(a));
    return best === pairing ? pairing : { path: pairing.path, isEqual: false, reverts: false };
  });
}

/**
 * Lists the versions that a copy may be, likeliest first, and the older first in a tie. Blob ids narrow them down
 * before any text is compared. The commits in `keep` are listed, however unlikely.
 */
export async function matchHistory(
  { history, versions, lines }: { history: HistoryCommit[]; versions: BlobsByPath; lines: Lines },
  copy: CopiedFile[],
  { keep, status }: { keep: string[]; status: (text: string) => void },
): Promise<CandidateVersion[]> {
  const paired = copy.filter(({ sources }) => sources.length > 0);
  const states = statesOf(history, new Set(paired.flatMap(({ sources }) => sources)));
  const firstSeen = new Map<string, number>();
  for (const { changes } of history)
    for (const [, blob] of changes) if (blob) remember(firstSeen, blob, () => firstSeen.size);
  const ageOf = (blob: string) => present(firstSeen.get(blob), "a blob's place in the history");
  const inOrder = (blobs: string[]) => [...new Set(blobs)].sort((a, b) => ageOf(a) - ageOf(b));

  const weights: Weights = new Map();
  for (const file of paired) {
    const byBlob = weighByBlob(file, inOrder(file.sources.flatMap((path) => versions.get(path) ?? [])));
    if (byBlob) weights.set(file, byBlob);
  }
  const roughCosts = states.map(costsUnder(weights));
  const least = roughCosts.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
  const isNear = (index: number) => present(roughCosts[index], "a state's cost") <= least + MOST_EXTRA_COST;
  const near = states.filter(({ commits }, index) => isNear(index) || keep.some((id) => commits.includes(id)));
  for (const file of paired) {
    const blobs = inOrder(near.flatMap((state) => sourceIn(state, file)?.blob ?? []));
    const byBlob = weights.get(file);
    if (!byBlob) status(`comparing ${fromRaw(file.path)}`);
    weights.set(
      file,
      await (byBlob ? discountTrivialChanges(lines, file, byBlob, blobs) : weighByLines(lines, file, blobs)),
    );
  }
  const costOf = costsUnder(weights);
  return near
    .map((state) => ({ state, cost: costOf(state) }))
    .sort((a, b) => a.cost - b.cost)
    .map(({ state }) => ({ commits: state.commits, pairings: pairingsIn(state, copy, weights) }));
}
