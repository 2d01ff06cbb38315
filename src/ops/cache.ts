import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { removeUnfinishedPacks } from '../git/remote/cached-repo.js';
import { DAY_MS } from '../support/duration.js';
import { lstatIfPresent, removeTree } from '../support/files.js';
import { tryLock } from '../support/process-lock.js';
import { cacheDir } from './session.js';

/** The folder may be shared with other things, so only these are ours, and in them only names that we would give. */
const OURS: Record<string, RegExp> = {
  git: /-[0-9a-f]{16}$/,
  history: /-[0-9a-f]{16}$/,
  trees: /-[0-9a-f]{16}$/,
  downloads: /-[0-9a-f]{16}$/,
  web: /^[0-9a-f]{32}(\.json)?$/,
  notes: /^[0-9a-f]{32}$/,
  latest: /^[0-9a-f]{32}\.json$/,
};

function sizeOf(path: string): number {
  const stats = lstatSync(path);
  return stats.isDirectory()
    ? readdirSync(path).reduce((total, name) => total + sizeOf(join(path, name)), 0)
    : stats.size;
}

/** Removes what has not been used for `days`. What another process is writing stays. */
export function pruneCache(days: number): { removed: number; bytes: number } {
  const result = { removed: 0, bytes: 0 };
  for (const [kind, pattern] of Object.entries(OURS)) {
    const folder = join(cacheDir(), kind);
    if (!lstatIfPresent(folder)?.isDirectory()) continue;
    for (const path of readdirSync(folder)
      .filter((name) => pattern.test(name))
      .map((name) => join(folder, name))) {
      const release = tryLock(`${path}.lock`);
      if (!release) continue;
      const { mtimeMs } = lstatSync(path);
      const size = sizeOf(path);
      if (days === 0 || Date.now() - mtimeMs > days * DAY_MS) {
        removeTree(path);
        result.removed++;
      } else removeUnfinishedPacks(path);
      result.bytes += size - (lstatIfPresent(path) ? sizeOf(path) : 0);
      release();
    }
    if (readdirSync(folder).length === 0) removeTree(folder);
  }
  return result;
}
