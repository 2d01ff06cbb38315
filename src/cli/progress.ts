import type { Reporter } from '../support/runtime.js';
import { printableLine } from '../support/text.js';
import { cutTo } from './layout.js';
import { printNote, safe } from './terminal.js';

interface Display {
  update(text: string): void;
  detail(text: string): void;
  stop(): Promise<void>;
}

/** Resolves once the line is on screen. Loaded alongside the work, listr2 would wait behind every process that it starts. */
async function draw(title: string): Promise<Display> {
  const { Listr, ListrLogger, ProcessOutput } = await import('listr2');
  let [latest, transfer] = ['', ''];
  let show: (() => void) | undefined;
  let finish = () => {};
  let drawing: Promise<unknown> | undefined;
  await new Promise<void>((started, failed) => {
    const logger = new ListrLogger({
      useIcons: true,
      processOutput: new ProcessOutput(process.stderr, process.stderr),
    });
    const task = (_context: unknown, handle: { title: string }) => {
      show = () => {
        handle.title = cutTo(printableLine(`${title}${transfer} ${latest}`), (process.stderr.columns || 80) - 4);
      };
      started();
      return new Promise<void>((resolve) => {
        finish = resolve;
      });
    };
    // The command handles Ctrl-C itself, so that it can roll back before it exits.
    drawing = new Listr([{ title, task }], {
      registerSignalListeners: false,
      forceTTY: true,
      rendererOptions: { logger, clearOutput: true },
    })
      .run()
      .catch(failed);
  });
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
      show = undefined;
      finish();
      await drawing;
    },
  };
}

export function createReporter({ quiet, verbose }: { quiet?: boolean; verbose?: boolean }): Reporter {
  const animated = process.stderr.isTTY && process.env.TERM !== 'dumb' && !quiet && !verbose;
  let current: Display | undefined;
  let busy = false;
  return {
    async phase(title, work) {
      if (verbose) process.stderr.write(`${title}\n`);
      if (!animated || busy) return work(() => {});
      busy = true;
      const display = await draw(title);
      current = display;
      try {
        return await work(display.update);
      } finally {
        await display.stop();
        current = undefined;
        busy = false;
      }
    },
    async yieldTerminal(work) {
      await current?.stop();
      return work();
    },
    detail: (text) => current?.detail(text),
    output: (chunk) => process.stderr.write(chunk),
    notice: (message, label = 'note') => printNote(label, message),
    debug: (message) => verbose && process.stderr.write(`  ${safe(message)}\n`),
  };
}
