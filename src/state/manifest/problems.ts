import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { positionAt } from '../decode-text.js';

/** Keys and indexes from the top of the manifest down to one value. */
export type KeyPath = readonly (string | number)[];

const MOST_SHOWN = 100;

/** Collects the mistakes in a manifest, so that one run reports them all. */
export class Problems {
  private readonly places = new Map<string, { key: number; value: number }>();
  private readonly found: { offset: number; message: string }[] = [];
  private readonly pathsWithMistakes = new Set<string>();

  constructor(
    private readonly file: string,
    private readonly text: string,
  ) {}

  /** Records the offsets in the text at which a key and its value start. */
  place(path: KeyPath, key: number, value: number): void {
    this.places.set(path.join('\0'), { key, value });
  }

  addAt(offset: number, message: string): void {
    this.found.push({ offset, message });
  }

  add(path: KeyPath, message: string, part: 'key' | 'value' = 'value'): void {
    let offset: number | undefined;
    for (let depth = path.length; depth >= 0; depth--) {
      const key = path.slice(0, depth).join('\0');
      offset ??= this.places.get(key)?.[part];
      this.pathsWithMistakes.add(key);
    }
    this.addAt(offset ?? 0, message);
  }

  private describe(offset: number): string {
    const { line, column } = positionAt(this.text, offset);
    return `${this.file}:${line}:${column}`;
  }

  /** Where a key stands, for a mistake that shows only once upstream has been asked. */
  positionOf(path: KeyPath): string {
    const place = this.places.get(path.join('\0'));
    return place || path.length === 0 ? this.describe(place?.key ?? 0) : this.positionOf(path.slice(0, -1));
  }

  /** Whether a mistake at or below `path` is known, which would make further complaints noise. */
  hasWithin(path: KeyPath): boolean {
    return this.pathsWithMistakes.has(path.join('\0'));
  }

  throwIfAny(): void {
    if (this.found.length === 0) return;
    const sorted = this.found.sort((a, b) => a.offset - b.offset);
    const lines = sorted
      .slice(0, MOST_SHOWN)
      .map(({ offset, message }) => `${this.describe(offset)}: ${redact(message)}`);
    const distinct = [...new Set(lines)];
    const heading = `the manifest has ${sorted.length > MOST_SHOWN ? `over ${MOST_SHOWN}` : distinct.length} mistakes:`;
    const message = distinct.length === 1 ? distinct.join('') : [heading, ...distinct].join('\n  ');
    throw new EspalierError('manifest-invalid', message, [`Correct ${this.file} and run the command again.`]);
  }
}
