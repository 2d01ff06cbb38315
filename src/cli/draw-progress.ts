import { DefaultRenderer, Listr, ListrLogger, ProcessOutput } from 'listr2';
import { type PhaseState, renderProgress } from './views/progress.js';

const FRAME_MS = 90;
const MOST_LINES = 16;
/** The heading, the line of the cursor, and one to spare: a picture as tall as the window could not be wiped. */
const OTHER_ROWS = 3;

/** A task of listr2's, which shows one line. An empty title shows nothing. */
interface Line {
  task: { title: string };
  end(failure?: Error): void;
}

/** Draws a phase with listr2 until `stopped` resolves, and then wipes it. Each package has a subtask under the heading. */
export async function drawProgress(state: PhaseState, stopped: Promise<void>): Promise<void> {
  const { stderr } = process;
  const room = () => Math.max(0, Math.min(MOST_LINES, (stderr.rows || 24) - OTHER_ROWS));
  const lines: Line[] = [];
  let heading: Line['task'] | undefined;

  const refresh = () => {
    // listr2 cuts by the width of stdout, which may be a pipe.
    const columns = Math.min(stderr.columns || 80, process.stdout.columns || 80);
    const { failed, running, ...text } = renderProgress(state, columns, Math.min(lines.length, room()));
    if (heading) heading.title = text.heading;
    for (const [index, { task, end }] of lines.entries()) {
      task.title = [...failed, ...running][index] ?? '';
      if (index < failed.length) end(new Error(task.title));
    }
  };

  /** listr2 would draw everything again for each title that changes. */
  class FrameRenderer extends DefaultRenderer {
    private lastFrame = 0;

    override update(): void {
      if (performance.now() - this.lastFrame < FRAME_MS) return;
      this.lastFrame = performance.now();
      refresh();
      super.update();
    }
  }

  const showLine = (_context: unknown, task: Line['task']) =>
    new Promise<void>((resolve, reject) => {
      lines.push({ task, end: reject });
      stopped.then(resolve);
    });
  const subtasks = Array.from({ length: state.total > 0 ? room() : 0 }, () => ({ title: '', task: showLine }));
  const logger = new ListrLogger({ useIcons: true, processOutput: new ProcessOutput(stderr, stderr) });
  await new Listr<unknown, typeof DefaultRenderer>(
    {
      title: state.title,
      task(_context, task) {
        heading = task;
        return subtasks.length > 0 ? task.newListr(subtasks, { concurrent: true, exitOnError: false }) : stopped;
      },
    },
    {
      renderer: FrameRenderer,
      // The command handles Ctrl-C itself, so that it can roll back before it exits.
      registerSignalListeners: false,
      forceTTY: true,
      rendererOptions: { logger, clearOutput: true, formatOutput: 'truncate' },
    },
  ).run();
}
