import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
import { lstatIfPresent } from '../support/files.js';
import { statePath } from './journal.js';

/** An undo has to write an index and a ref. This file holds the room for that, in case the checkout fills the disk. */
export function reserveRoom(host: Host, files: number): void {
  const indexSize = lstatIfPresent(join(host.gitDir, 'index'))?.size ?? 0;
  writeFileSync(statePath(host, 'reserve'), Buffer.alloc(65_536 + 3 * (indexSize + 200 * files), 1));
}

export function releaseRoom(host: Host): void {
  rmSync(statePath(host, 'reserve'), { force: true });
}

/** Git's checkout says only that it could not write a file. */
export function isDiskFull(host: Host): boolean {
  const { bavail, bsize } = statfsSync(host.root);
  return bavail * bsize < 262_144;
}
