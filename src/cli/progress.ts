import { AsyncLocalStorage } from 'node:async_hooks';
import { codeOf, messageOf } from '../support/errors.js';
import { type Reporter, silentReporter, type TrackPackage } from '../support/runtime.js';
import { printNote, safe } from './terminal.js';
import type { PackageLine, PhaseState } from './views/progress.js';

/** A phase that ends sooner is never drawn, so a quick command neither flickers nor loads listr2. */
const DELAY_MS = 150;

/** Shows one phase, and gets out of the way of whatever else needs the terminal. */
class PhaseDisplay {
  private timer: NodeJS.Timeout | undefined;
  private drawing: { stop(): void; wiped: Promise<void> } | undefined;
  private readonly heldBack: (() => void)[] = [];
  /** How many things want the terminal free. */
  private claims = 1;

  constructor(readonly state: PhaseState) {
    this.release();
  }

  private draw(): void {
    let stop = () => {};
    const stopped = new Promise<void>((resolve) => {
      stop = resolve;
    });
    const wiped = import('./draw-progress.js').then(({ drawProgress }) => drawProgress(this.state, stopped));
    // A picture that cannot be drawn must not stop the work.
    this.drawing = { stop, wiped: wiped.catch(() => {}) };
  }

  /** Resolves once the terminal is free. It stays so until `release`. */
  async claim(): Promise<void> {
    this.claims++;
    clearTimeout(this.timer);
    this.drawing?.stop();
    await this.drawing?.wiped;
    this.drawing = undefined;
    for (const print of this.heldBack.splice(0)) print();
  }

  release(): void {
    if (--this.claims === 0) this.timer = setTimeout(() => this.draw(), DELAY_MS);
  }

  /** Prints above the picture. */
  print(print: () => void): void {
    if (!this.drawing) print();
    else {
      this.heldBack.push(print);
      this.claim().then(() => this.release());
    }
  }
}

/** `plain` with the phases drawn on the terminal. Only one is drawn at a time. */
function animated(plain: Reporter): Reporter {
  /** Tells which package a transfer belongs to, however deep in the work it starts. */
  const currentPackage = new AsyncLocalStorage<PackageLine>();
  let display: PhaseDisplay | undefined;

  async function show<T>(title: string, total: number, work: (state: PhaseState) => Promise<T>): Promise<T> {
    const state: PhaseState = { title, status: '', total, done: 0, running: new Set(), failed: [] };
    if (display) return work(state);
    display = new PhaseDisplay(state);
    try {
      return await work(state);
    } finally {
      await display.claim();
      display = undefined;
      // Following the work slows every promise a little.
      currentPackage.disable();
    }
  }

  const trackerFor =
    (state: PhaseState): TrackPackage =>
    async (name, work) => {
      if (state !== display?.state) return work();
      const line = { name, text: state.title.toLowerCase() };
      state.running.add(line);
      try {
        const result = await currentPackage.run(line, work);
        state.done++;
        return result;
      } catch (error) {
        if (codeOf(error) !== 'interrupted') state.failed.push({ name, text: messageOf(error) });
        throw error;
      } finally {
        state.running.delete(line);
      }
    };

  const abovePicture = (print: () => void) => (display ? display.print(print) : print());
  return {
    ...plain,
    phase: (title, work) => show(title, 0, (state) => work((status) => Object.assign(state, { status }))),
    packagePhase: (title, total, work) => show(title, total, (state) => work(trackerFor(state))),
    detail(text) {
      const line = currentPackage.getStore();
      if (line) line.text = text;
      else if (display) display.state.status = text;
    },
    async yieldTerminal(work) {
      const claimed = display;
      await claimed?.claim();
      try {
        return await work();
      } finally {
        claimed?.release();
      }
    },
    output: (chunk) => abovePicture(() => plain.output(chunk)),
    notice: (message, label) => abovePicture(() => plain.notice(message, label)),
  };
}

export function createReporter({ quiet, verbose }: { quiet?: boolean; verbose?: boolean }): Reporter {
  const log = (line: string) => verbose && process.stderr.write(`${line}\n`);
  const plain: Reporter = {
    ...silentReporter,
    phase(title, work) {
      log(title);
      return silentReporter.phase(title, work);
    },
    packagePhase(title, total, work) {
      log(title);
      return silentReporter.packagePhase(title, total, work);
    },
    output: (chunk) => process.stderr.write(chunk),
    notice: (message, label = 'note') => printNote(label, message),
    debug: (message) => verbose && log(`  ${safe(message)}`),
  };
  const isAnimated = process.stderr.isTTY && process.env.TERM !== 'dumb' && !quiet && !verbose;
  return isAnimated ? animated(plain) : plain;
}
