import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { lstatIfPresent } from '../../support/files.js';
import { fromRaw, onDisk, type RawPath } from '../../support/paths.js';
import type { Reporter } from '../../support/runtime.js';
import { listSome, sameText } from '../../support/text.js';
import type { ScratchRepo } from '../plumbing/scratch-repo.js';
import { MODE } from '../plumbing/trees.js';
import type { Host } from './host.js';
import { statePath } from './host.js';
import type { IndexEdit } from './index-file.js';
import { moveFile, placeFor } from './work-tree.js';

/** Tells the user of saved files at once, and notes them for the error that may end the run. */
export function reportSaved(host: Host, reporter: Reporter, folder: string, files: string[]): void {
  if (files.length === 0) return;
  for (const file of files) host.savedFiles.push(join(folder, file));
  reporter.notice(`files that may hold your work are saved in ${folder}: ${listSome(files)}`);
}

/** Keeps what an undo finds in its way and cannot account for. Nothing of the kind is ever deleted. */
export class Rescue {
  private readonly folder: string;
  private readonly saved: string[] = [];

  constructor(private readonly host: Host) {
    this.folder = statePath(host, `saved/${new Date().toISOString().replaceAll(':', '-')}`);
  }

  /** A name that no saved file has taken. Where the disk ignores case, two paths can want the same. */
  private freeName(path: RawPath): RawPath {
    let name = path;
    for (let count = 2; lstatIfPresent(onDisk(this.folder, name)); count++) name = `${path}.${count}`;
    return name;
  }

  move(path: RawPath, from = this.host.root): void {
    const name = this.freeName(path);
    moveFile(from, this.folder, path, name);
    this.saved.push(fromRaw(name));
  }

  /** Saves content that exists only in the index, and is about to leave it. */
  async saveStaged(scratchRepo: ScratchRepo, entries: IndexEdit[]): Promise<void> {
    for (const { path, mode, id } of entries) {
      if (!id || mode === MODE.gitlink) continue;
      const content = await scratchRepo.read(id);
      const file = onDisk(this.host.root, path);
      const onDiskToo = lstatIfPresent(file)?.isFile() && sameText(readFileSync(file), content);
      if (onDiskToo) continue;
      const name = this.freeName(`${path}.staged`);
      writeFileSync(placeFor(this.folder, name), content);
      this.saved.push(fromRaw(name));
    }
  }

  /** Call it in a `finally`: work that fails halfway may have saved files already. */
  report(reporter: Reporter): void {
    reportSaved(this.host, reporter, this.folder, this.saved);
  }
}
