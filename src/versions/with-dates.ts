import type { DateOf } from './best-scheme.js';

/**
 * Runs a pure choice that may ask for commit times. It is tried with the times at hand, and again
 * once those it missed are fetched, so that a choice that needs none fetches none.
 */
export async function withDates<T>(
  choose: (dateOf: DateOf) => T,
  fetchDates: (tags: string[]) => Promise<Map<string, number>>,
): Promise<T> {
  const dates = new Map<string, number>();
  for (;;) {
    const missed = new Set<string>();
    const result = choose(({ tag }) => {
      if (!dates.has(tag)) missed.add(tag);
      return dates.get(tag) ?? 0;
    });
    if (missed.size === 0) return result;
    const fetched = await fetchDates([...missed]);
    for (const tag of missed) dates.set(tag, fetched.get(tag) ?? 0);
  }
}
