import { setMaxListeners } from 'node:events';
import { CommanderError } from 'commander';
import { hasCategory } from '../support/codes.js';
import { codeOf, EspalierError, toEspalierError } from '../support/errors.js';
import { redact } from '../support/text.js';
import { interruption } from './command.js';
import { asMeant, checkCommand } from './habits.js';
import { createProgram } from './program.js';
import { printJson, printNote } from './terminal.js';

/** Prints the failure, and returns the exit code. */
function reportFailure(failure: unknown): number {
  if (failure instanceof CommanderError && /^commander\.(help|version)/.test(failure.code)) return failure.exitCode;
  const usage =
    failure instanceof CommanderError &&
    new EspalierError('usage', failure.message.replace(/^error: /, ''), [
      'Run "espalier --help", or "espalier COMMAND --help".',
    ]);
  const { code, message, hints, savedFiles, cause } = usage || toEspalierError(failure);
  if (process.argv.includes('--json'))
    printJson({ error: { code, message: redact(message), hints: hints.map(redact), savedFiles } });
  else if (code === 'declined') process.stderr.write('Nothing was changed.\n');
  else {
    printNote('error', message);
    for (const hint of hints) printNote('hint', hint);
  }
  if (code === 'internal' && process.argv.includes('--verbose') && cause instanceof Error)
    printNote('note', cause.stack ?? '');
  return hasCategory(code, 'conflict') ? 3 : 1;
}

// Every fetch in flight listens for the interruption.
setMaxListeners(0, interruption.signal);
// A signal only asks the work to stop, so that a rollback always gets to finish.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => interruption.abort());
// Likewise a reader that goes away, as `head` does, must not stop an apply halfway.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE') process.exitCode ||= 1;
  });
}

async function main(): Promise<void> {
  const args = asMeant(process.argv.slice(2));
  const program = createProgram(args);
  checkCommand(program, args);
  await program.parseAsync(args, { from: 'user' });
}

/** Runs the command in `process.argv`, and sets the exit code. */
export function run(): void {
  main().catch((error) => {
    process.exitCode = reportFailure(error);
  });
}

run();
