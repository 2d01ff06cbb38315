import type { Reporter } from '../support/runtime.js';
import { printableLine } from '../support/text.js';
import { printNote, safe } from './terminal.js';

/** Work that ends sooner than this is not drawn, and does not pay for loading listr2. */
const QUIET_MS = 150;

interface Display {
  update(text: string): void;
  detail(text: string): void;
  stop(): Promise<void>;
}

function draw(title: string): Display {
  let [latest, transfer] = ['', ''];
  let show: (() => void) | undefined;
  let finish = () => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  let drawing: Promise<unknown> | undefined;
  const timer = setTimeout(() => {
    drawing = import('listr2').then(({ Listr, ListrLogger, ProcessOutput }) => {
      const logger = new ListrLogger({
        useIcons: true,
        processOutput: new ProcessOutput(process.stderr, process.stderr),
      });
      const task = (_context: unknown, handle: { title: string }) => {
        show = () => {
          handle.title = printableLine(`${title}${transfer} ${latest}`).slice(0, (process.stderr.columns || 80) - 4);
        };
        show();
        return finished;
      };
      // The command handles Ctrl-C itself, so that it can roll back before it exits.
      return new Listr([{ title, task }], {
        registerSignalListeners: false,
        forceTTY: true,
        rendererOptions: { logger, clearOutput: true },
      }).run();
    });
  }, QUIET_MS);
  return {
    update(text) {
      latest = text;
      show?.();
    },
    detail(text) {
      if (transfer === ` (${text})`) return;
      transfer = ` (${text})`;
      show?.();
    },
    async stop() {
      clearTimeout(timer);
      show = undefined;
      finish();
      await drawing;
    },
  };
}

export function createReporter({ quiet, verbose }: { quiet?: boolean; verbose?: boolean }): Reporter {
  const animated = process.stderr.isTTY && process.env.TERM !== 'dumb' && !quiet && !verbose;
  let current: Display | undefined;
  return {
    async stage(title, work) {
      if (verbose) process.stderr.write(`${title}\n`);
      if (!animated || current) return work(() => {});
      const display = draw(title);
      current = display;
      try {
        return await work(display.update);
      } finally {
        await display.stop();
        current = undefined;
      }
    },
    async yieldTerminal(work) {
      await current?.stop();
      return work();
    },
    detail: (text) => current?.detail(text),
    output: (chunk) => process.stderr.write(chunk),
    notice: (message) => printNote('note', message),
    debug: (message) => verbose && process.stderr.write(`  ${safe(message)}\n`),
  };
}
