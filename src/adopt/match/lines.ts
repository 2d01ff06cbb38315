import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { remember } from '../../support/collections.js';
import { isBinary } from '../../support/text.js';

/** A significant line has two letters or digits. Braces and the like are in every version of every file. */
const SIGNIFICANT = /[a-z\d].*[a-z\d]/i;
/** People rewrite these to fit the copy's layout, so they say nothing about its version. */
const INCLUDE = /^#\s*include\b/;

function isSignificant(line: string): boolean {
  return SIGNIFICANT.test(line) && !INCLUDE.test(line);
}

/** The lines that are not blank, without the white space around them. */
function linesIn(content: Buffer): string[] {
  return (!isBinary(content) && content.toString('latin1').match(/\S(?:[^\n]*\S)?/g)) || [];
}

/** What a file has in common with the files that have been read. */
export interface Overlap {
  /** The ids of the lines that it shares with them. */
  known: number[];
  /** How many significant lines it has in all. */
  size: number;
}

/**
 * Reads blobs as sets of their significant lines, without indentation. Each distinct line is kept once, and has a
 * number as its id, however many versions hold it.
 */
export class Lines {
  private readonly numbers = new Map<string, number>();
  private readonly sets = new Map<string, Promise<Set<number>>>();

  /** `adapt` gives the text that a blob stands for. */
  constructor(
    private readonly scratchRepo: ScratchRepo,
    private readonly adapt: (blob: string, content: Buffer) => Buffer = (_, content) => content,
  ) {}

  /** Does not cache the result, since a file's versions are too many to keep. `of` does cache it. */
  async read(blob: string): Promise<Set<number>> {
    const lines = new Set<number>();
    for (const line of linesIn(this.adapt(blob, await this.scratchRepo.read(blob)))) {
      const known = this.numbers.get(line);
      if (known !== undefined) lines.add(known);
      // A copy, since a slice would keep the whole text alive.
      else if (isSignificant(line))
        lines.add(remember(this.numbers, Buffer.from(line, 'latin1').toString('latin1'), () => this.numbers.size));
    }
    return lines;
  }

  of(blob: string): Promise<Set<number>> {
    return remember(this.sets, blob, () => this.read(blob));
  }

  /** Keeps none of the lines, and so can be asked about every file of a large upstream. */
  overlapOf(content: Buffer): Overlap {
    const lines = [...new Set(linesIn(content))].filter(isSignificant);
    return { known: lines.flatMap((line) => this.numbers.get(line) ?? []), size: lines.length };
  }

  /** From 0, for no line in common, to 1. */
  async similarity(one: string, other: string): Promise<number> {
    const [ours, theirs] = await Promise.all([this.of(one), this.of(other)]);
    return similarityOf([...ours].filter((line) => theirs.has(line)).length, ours.size, theirs.size);
  }
}

export function similarityOf(common: number, size: number, otherSize: number): number {
  return common === 0 ? 0 : (2 * common) / (size + otherSize);
}
