import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EspalierError } from '../../support/errors.js';
import { createExclusively, lstatIfPresent, readCachedJson, readIfPresent } from '../../support/files.js';
import { renamePatiently } from '../../support/system/platform.js';
import { startMark, stateOfProcess } from '../../support/system/processes.js';
import type { Host } from './host.js';
import { statePath } from './host.js';
import { IndexFile } from './index-file.js';

/** Git's own lock holds an index. This text tells ours apart, should we be killed while holding it. */
const MARK = 'espalier is changing the index\n';

/** An editor's `git status` holds the lock for a moment. A holder that takes longer is doing real work. */
const PATIENCE_MS = 1000;
const RETRY_MS = 50;

/** The caller holds the apply lock, so a lock with our mark has no living owner. */
export function dropOwnIndexLock(host: Host): void {
  const lock = join(host.gitDir, 'index.lock');
  if (lstatIfPresent(lock)?.size === MARK.length && readIfPresent(lock)?.toString() === MARK) rmSync(lock);
}

/** Names the git that last started on our copy of the index. Such a git can outlive a kill of Espalier. */
const WRITER = 'index.pid';

/** Whether a git that a killed apply started may still be changing the index and the files. */
export function mayStillWrite(host: Host): boolean {
  const writer = readCachedJson<{ pid: number; started?: string }>(statePath(host, WRITER));
  return writer !== undefined && stateOfProcess(writer.pid, writer.started) !== 'ended';
}

/** Keeps other gits out while `work` changes a copy of the index. The copy replaces it only if `work` succeeds. */
export async function holdIndex<T>(host: Host, work: (index: IndexFile) => Promise<T>): Promise<T> {
  const lock = join(host.gitDir, 'index.lock');
  for (let attempt = 0; !createExclusively(lock, MARK); attempt++) {
    if (attempt * RETRY_MS >= PATIENCE_MS) {
      throw new EspalierError('index-locked', `another git process holds ${lock}`, [
        'Wait for it to finish. If none is running, delete that file.',
      ]);
    }
    await sleep(RETRY_MS);
  }
  const copy = statePath(host, 'index');
  const writer = statePath(host, WRITER);
  const onStart = (pid: number) => writeFileSync(writer, JSON.stringify({ pid, started: startMark(pid) }));
  try {
    const result = await work(IndexFile.copyOf({ ...host, onStart }, copy));
    if (lstatIfPresent(copy)) renamePatiently(copy, join(host.gitDir, 'index'));
    return result;
  } finally {
    for (const file of [copy, `${copy}.lock`, writer, lock]) rmSync(file, { force: true });
  }
}
