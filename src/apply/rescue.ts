import type { Host } from '../git/host.js';
import { fromRaw, type RawPath } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { statePath } from './journal.js';
import { moveFile } from './work-tree.js';

/** Keeps what an undo finds in its way and cannot account for. Nothing of the kind is ever deleted. */
export class Rescue {
  private readonly folder: string;
  private readonly saved: string[] = [];

  constructor(private readonly host: Host) {
    this.folder = statePath(host, `saved/${new Date().toISOString().replaceAll(':', '-')}`);
  }

  move(path: RawPath, from = this.host.root): void {
    moveFile(from, this.folder, path);
    this.saved.push(fromRaw(path));
  }

  get report(): string | undefined {
    if (this.saved.length === 0) return undefined;
    return `files that may hold your work are saved in ${this.folder}: ${listSome(this.saved)}`;
  }
}
