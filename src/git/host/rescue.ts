import { readFileSync, writeFileSync } from 'node:fs';
import { lstatIfPresent } from '../../support/files.js';
import { fromRaw, onDisk, type RawPath } from '../../support/paths.js';
import { listSome, sameText } from '../../support/text.js';
import type { ScratchRepo } from '../plumbing/scratch-repo.js';
import { MODE } from '../plumbing/trees.js';
import type { Host } from './host.js';
import { statePath } from './host.js';
import type { IndexEdit } from './index-file.js';
import { moveFile, placeFor } from './work-tree.js';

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

  /** Saves content that exists only in the index, and is about to leave it. */
  async saveStaged(scratchRepo: ScratchRepo, entries: IndexEdit[]): Promise<void> {
    for (const { path, mode, id } of entries) {
      if (!id || mode === MODE.gitlink) continue;
      const content = await scratchRepo.read(id);
      const file = onDisk(this.host.root, path);
      const onDiskToo = lstatIfPresent(file)?.isFile() && sameText(readFileSync(file), content);
      if (onDiskToo) continue;
      writeFileSync(placeFor(this.folder, `${path}.staged`), content);
      this.saved.push(fromRaw(`${path}.staged`));
    }
  }

  get report(): string | undefined {
    if (this.saved.length === 0) return undefined;
    return `files that may hold your work are saved in ${this.folder}: ${listSome(this.saved)}`;
  }
}
