import { mkdirSync, rmSync, utimes } from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { throwIfAborted } from './errors.js';
import { createExclusively, lstatIfPresent, readCachedJson } from './files.js';
import { isRunning, startMark } from './processes.js';

/*
 * A lock file that names its owner. On the owner's machine a dead owner is noticed at once, which
 * lock libraries that only watch the file's age cannot do. From another machine, age decides.
 */

const HEARTBEAT_MS = 5_000;
const STALE_MS = 30_000;

interface Owner {
  pid: number;
  host: string;
  started?: string;
}

let ownName: string | undefined;

export type Release = () => void;

export function isLockHeld(path: string): boolean {
  const stats = lstatIfPresent(path);
  if (!stats) return false;
  const owner = readCachedJson<Owner>(path);
  if (owner?.host === hostname()) return isRunning(owner.pid, owner.started);
  return Date.now() - stats.mtimeMs < (owner ? STALE_MS : 1_000);
}

export function tryLock(path: string): Release | undefined {
  mkdirSync(dirname(path), { recursive: true });
  ownName ??= JSON.stringify({ pid: process.pid, host: hostname(), started: startMark(process.pid) });
  const owner = ownName;
  if (!createExclusively(path, owner)) {
    if (isLockHeld(path)) return undefined;
    // Two processes may both find the owner dead. Only the holder of this second lock replaces it.
    const releaseTakeover = tryLock(`${path}.takeover`);
    if (!releaseTakeover) return undefined;
    try {
      if (isLockHeld(path)) return undefined;
      rmSync(path, { force: true });
      if (!createExclusively(path, owner)) return undefined;
    } finally {
      releaseTakeover();
    }
  }
  const heartbeat = setInterval(() => utimes(path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  return () => {
    clearInterval(heartbeat);
    rmSync(path, { force: true });
  };
}

/** Waits for as long as a living process holds the lock. */
export async function withLock<T>(path: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  for (;;) {
    throwIfAborted(signal);
    const release = tryLock(path);
    if (release) return work().finally(release);
    await sleep(25);
  }
}
