import { cpSync, mkdirSync, renameSync } from 'node:fs';
import { posix } from 'node:path';
import type { Host } from '../git/host.js';
import { codeOf } from '../support/errors.js';
import { removeTree } from '../support/files.js';
import { fromRaw, onDisk, type RawPath } from '../support/paths.js';
import { listSome } from '../support/text.js';
import { statePath } from './journal.js';

/** Keeps what an undo finds in its way and cannot account for. Nothing of the kind is ever deleted. */
export class Rescue {
  private readonly folder: string;
  private readonly saved: string[] = [];

  constructor(private readonly host: Host) {
    this.folder = statePath(host, `saved/${new Date().toISOString().replaceAll(':', '-')}`);
  }

  move(path: RawPath): void {
    const [source, target] = [onDisk(this.host.root, path), onDisk(this.folder, path)];
    mkdirSync(onDisk(this.folder, posix.dirname(path)), { recursive: true });
    try {
      renameSync(source, target);
    } catch (error) {
      if (codeOf(error) !== 'EXDEV') throw error;
      cpSync(source.toString(), target.toString(), { recursive: true, verbatimSymlinks: true });
      removeTree(source);
    }
    this.saved.push(fromRaw(path));
  }

  get report(): string | undefined {
    if (this.saved.length === 0) return undefined;
    return `files that were changed during the apply are saved in ${this.folder}: ${listSome(this.saved)}`;
  }
}
