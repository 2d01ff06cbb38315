import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../../git/host/host.js';
import { statePath } from '../../git/host/host.js';
import { lstatIfPresent } from '../../support/files.js';

/** Room for a ref, its log, and the folders around them. */
const REF_BYTES = 65_536;
/** An undo holds a copy of the index, git's lock of that copy, and a probe. */
const INDEX_COPIES = 3;
/** An index entry with a long path. */
const ENTRY_BYTES = 200;
/** A file system that has just refused a write still reports a few free blocks. */
const NEARLY_FULL_BYTES = 262_144;

/** An undo has to write an index and a ref. This file holds the room for that, in case the checkout fills the disk. */
export function reserveRoom(host: Host, files: number): void {
  const indexSize = lstatIfPresent(join(host.gitDir, 'index'))?.size ?? 0;
  writeFileSync(
    statePath(host, 'reserve'),
    Buffer.alloc(REF_BYTES + INDEX_COPIES * (indexSize + ENTRY_BYTES * files), 1),
  );
}

export function releaseRoom(host: Host): void {
  rmSync(statePath(host, 'reserve'), { force: true });
}

/** Git's checkout says only that it could not write a file. */
export function isDiskFull(host: Host): boolean {
  const { bavail, bsize } = statfsSync(host.root);
  return bavail * bsize < NEARLY_FULL_BYTES;
}
