import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { remember } from '../../support/collections.js';
import { isBinary } from '../../support/text.js';

/** Braces, blank lines and the like are in every version of every file, and so tell nothing. */
const TELLING = /[a-z\d].*[a-z\d]/i;
/** People rewrite these to fit the copy's layout, so they say nothing about its version. */
const INCLUDE = /^\s*#\s*include\b/;

/** Blobs as sets of their telling lines. Each line is kept once, as a number, however many versions hold it. */
export class Lines {
  private readonly numbers = new Map<string, number>();
  private readonly sets = new Map<string, Promise<Set<number>>>();

  constructor(private readonly scratchRepo: ScratchRepo) {}

  /** Not remembered: a file's versions are too many to keep. */
  async read(blob: string): Promise<Set<number>> {
    const content = await this.scratchRepo.read(blob);
    const lines = new Set<number>();
    for (const line of isBinary(content) ? [] : content.toString('latin1').split(/\r?\n/)) {
      const known = this.numbers.get(line);
      if (known !== undefined) lines.add(known);
      // A copy, since a slice would keep the whole text alive.
      else if (TELLING.test(line) && !INCLUDE.test(line))
        lines.add(remember(this.numbers, Buffer.from(line, 'latin1').toString('latin1'), () => this.numbers.size));
    }
    return lines;
  }

  of(blob: string): Promise<Set<number>> {
    return remember(this.sets, blob, () => this.read(blob));
  }

  /** From 0, for no line in common, to 1. */
  async similarity(one: string, other: string): Promise<number> {
    const [ours, theirs] = await Promise.all([this.of(one), this.of(other)]);
    const common = [...ours].filter((line) => theirs.has(line)).length;
    return common === 0 ? 0 : (2 * common) / (ours.size + theirs.size);
  }
}
