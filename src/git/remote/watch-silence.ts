import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { readIfPresent, removeTree } from '../../support/files.js';
import { bytesMovedBy, canCountBytes } from '../../support/system/processes.js';

/** How often in one time-out a silent git is looked at. */
const LOOKS = 4;
/** A packet of a pack holds up to 64 kB, and git shows nothing until it has all come. It may take this many time-outs. */
const TIMEOUTS_FOR_PACKET = 10;

/** What shows that git is at work: a count that grows, and for how many time-outs it may stand still. */
interface Progress {
  count: number;
  timeouts: number;
}

function progressInTrace(trace: string): Progress {
  const count = trace.length;
  // From here on curl counts the bytes, and gives up by itself.
  if (trace.includes('=> Send header')) return { count, timeouts: Number.POSITIVE_INFINITY };
  return { count, timeouts: /fetch> want /.test(trace) ? TIMEOUTS_FOR_PACKET : 1 };
}

/**
 * Tells a silent remote from a slow one. Git prints nothing while it lists refs, or waits for the rest of a packet. So
 * the bytes that it moves are counted where the system allows that, and elsewhere its own trace is read.
 */
export class SilenceWatch {
  /** What git must be started with. */
  readonly env: NodeJS.ProcessEnv = {};
  private readonly trace: string | undefined;
  private readonly folder: string | undefined;
  private timer: NodeJS.Timeout | undefined;
  private quietLooks = 0;

  constructor(
    { GIT_TRACE_PACKET: traced }: NodeJS.ProcessEnv,
    private readonly timeoutMs: number,
  ) {
    if (canCountBytes()) return;
    if (traced && isAbsolute(traced)) this.trace = traced;
    else {
      this.folder = mkdtempSync(join(tmpdir(), 'espalier-'));
      this.trace = join(this.folder, 'trace');
    }
    this.env = { GIT_TRACE_PACKET: this.trace, GIT_TRACE_CURL: this.trace, GIT_TRACE_CURL_NO_DATA: '1' };
  }

  private progressOf(pid: number): Progress {
    if (this.trace === undefined) return { count: bytesMovedBy(pid), timeouts: 1 };
    return progressInTrace(readIfPresent(this.trace)?.toString('latin1') ?? '');
  }

  start(pid: number, onSilence: () => void): void {
    let last: number | undefined;
    this.timer = setInterval(() => {
      const { count, timeouts } = this.progressOf(pid);
      this.quietLooks = last !== undefined && count !== last ? 0 : this.quietLooks + 1;
      last = count;
      if (this.quietLooks > LOOKS * timeouts) onSilence();
    }, this.timeoutMs / LOOKS);
  }

  /** Says that git has printed something. */
  touch(): void {
    this.quietLooks = 0;
  }

  stop(): void {
    clearInterval(this.timer);
    if (this.folder !== undefined) removeTree(this.folder);
  }
}
