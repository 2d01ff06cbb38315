import { mkdirSync, rmSync, utimes } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { throwIfAborted } from './errors.js';
import { createExclusively, lstatIfPresent, readCachedJson } from './files.js';
import { startMark, stateOfProcess } from './system/processes.js';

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

export type Unlock = () => void;

/** `doubtful`: its heartbeat has stopped, yet its owner's id is in use. The owner is suspended, or long gone. */
export function stateOfLock(path: string): 'free' | 'held' | 'doubtful' {
  const stats = lstatIfPresent(path);
  if (!stats) return 'free';
  const owner = readCachedJson<Owner>(path);
  const ageMs = Date.now() - stats.mtimeMs;
  if (owner?.host !== hostname()) return ageMs < (owner ? STALE_MS : 1_000) ? 'held' : 'free';
  const state = stateOfProcess(owner.pid, owner.started);
  if (state === 'ended') return 'free';
  if (state === 'running' || ageMs < STALE_MS) return 'held';
  const isFromBeforeBoot = ageMs > uptime() * 1000;
  return isFromBeforeBoot ? 'free' : 'doubtful';
}

/** With `guardsCache`, a doubtful lock is taken over: the worst that can follow is another fetch. */
export function tryLock(path: string, { guardsCache = false } = {}): Unlock | undefined {
  const isLockHeld = () => (guardsCache ? stateOfLock(path) === 'held' : stateOfLock(path) !== 'free');
  mkdirSync(dirname(path), { recursive: true });
  ownName ??= JSON.stringify({ pid: process.pid, host: hostname(), started: startMark(process.pid) });
  const owner = ownName;
  if (!createExclusively(path, owner)) {
    if (isLockHeld()) return undefined;
    // Two processes may both find the owner dead. Only the holder of this second lock replaces it.
    const releaseTakeover = tryLock(`${path}.takeover`, { guardsCache });
    if (!releaseTakeover) return undefined;
    try {
      if (isLockHeld()) return undefined;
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

/** Waits for as long as a living process holds a lock in the cache. */
export async function withLock<T>(path: string, signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  for (;;) {
    throwIfAborted(signal);
    const release = tryLock(path, { guardsCache: true });
    if (release) return work().finally(release);
    await sleep(25);
  }
}
