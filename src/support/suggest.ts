import { present } from './invariants.js';
import { compareText } from './text.js';

/** Edit distance, where swapping two neighbours counts as one edit. */
function distance(a: string, b: string): number {
  // Three rows of the usual table: the one being filled, and the two before it.
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (previous[j] ?? 0) + 1,
        (row[j - 1] ?? 0) + 1,
        (previous[j - 1] ?? 0) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (older[j - 2] ?? 0) + 1 : Number.POSITIVE_INFINITY,
      );
    }
    older = previous;
    previous = row;
  }
  return present(previous[b.length], 'the last cell');
}

/** The candidates that `word` may be a misspelling of, best first. */
export function nearMatches(word: string, candidates: Iterable<string>, most = 3): string[] {
  if (word.length > 100) return [];
  const typed = word.toLowerCase();
  const tolerance = Math.max(1, Math.floor((typed.length + 1) / 3));
  return [...candidates]
    .map((candidate) => {
      const known = candidate.toLowerCase();
      const related = Math.min(typed.length, known.length) >= 3 && (known.startsWith(typed) || typed.startsWith(known));
      const edits = Math.abs(known.length - typed.length) > tolerance ? tolerance + 1 : distance(typed, known);
      return { candidate, score: related ? Math.min(edits, tolerance + 0.5) : edits };
    })
    .filter(({ score }) => score < tolerance + 1)
    .sort((a, b) => a.score - b.score || compareText(a.candidate, b.candidate))
    .slice(0, most)
    .map(({ candidate }) => candidate);
}

/** `; did you mean "x"?`, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const [best] = nearMatches(word, candidates);
  return best === undefined ? '' : `; did you mean "${best}"?`;
}
