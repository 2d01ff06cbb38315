import { type DiffStats, diffStats } from '../../git/plumbing/diff-trees.js';
import type { Arrival } from '../../resolve/resolve-request.js';
import { cachedNotes } from '../../review/find-notes.js';
import type { SourceContext } from '../../sources/source.js';

/** Each batch starts two gits. In smaller ones, that costs more than the early start gains. */
const SMALLEST_BATCH = 6;
/** A git that reads must open every cache repository so far, so a long run has larger batches. */
const MOST_BATCHES = 8;

/**
 * Works out notes and line counts for packages that have arrived, while others are still being fetched. It only fills
 * caches: whatever it has not come to, or fails at, is worked out when the plan needs it.
 */
export class EarlyReview {
  private readonly counts = new Map<string, DiffStats>();
  private readonly started: Promise<unknown>[] = [];
  private waiting: Arrival[] = [];

  constructor(private readonly context: SourceContext) {}

  /** `expected` is how many packages are fetched in all. */
  add(arrival: Arrival, expected: number): void {
    this.waiting.push(arrival);
    if (this.waiting.length < Math.max(SMALLEST_BATCH, expected / MOST_BATCHES)) return;
    this.started.push(this.review(this.waiting).catch(() => {}));
    this.waiting = [];
  }

  private async review(arrivals: Arrival[]): Promise<void> {
    const { scratchRepo } = this.context;
    const idOf = async (name: string | undefined) => name && (await scratchRepo.info(name))?.id;
    const trees = await Promise.all(
      arrivals.map(async ({ lockedTree, treeish }) => ({ from: await idOf(lockedTree), to: await idOf(treeish) })),
    );
    await Promise.allSettled([
      this.count(trees.flatMap(({ from, to }): [string, string][] => (from && to && from !== to ? [[from, to]] : []))),
      ...trees.map(({ from, to }) => to && from !== to && cachedNotes(this.context, from, to)),
    ]);
  }

  /** Resolves once nothing is being worked on. */
  async settled(): Promise<void> {
    await Promise.all(this.started);
  }

  /** The changed lines between each pair of trees. */
  async count(pairs: [from: string, to: string][]): Promise<(DiffStats | undefined)[]> {
    const unknown = pairs.filter((pair) => !this.counts.has(pair.join()));
    const counted = unknown.length > 0 ? await diffStats(this.context.scratchRepo.repo, unknown) : [];
    for (const [index, stats] of counted.entries()) this.counts.set(String(unknown[index]), stats);
    return pairs.map((pair) => this.counts.get(pair.join()));
  }
}
