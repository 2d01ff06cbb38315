import { codeOf, throwIfAborted } from './errors.js';
import type { Runtime } from './runtime.js';
import { canFindChildren, endProcessTree } from './system/processes.js';
import { type StartOptions, startProgram } from './system/programs.js';
import { shellMissing, startInShell } from './system/shell.js';

const KEPT_OUTPUT = 16_000;

export const NOT_INSTALLED = 'no such program';

export interface CommandResult {
  /** How it failed, such as "exit code 2". Absent on success. */
  failure?: string;
  /** The end of what it printed. */
  output: string;
}

/**
 * Runs a program, or with a string the user's own command through the shell. Nothing of ours is ever
 * put into such a string. With `show`, output goes to the reporter as it comes.
 */
export async function runCommand(
  runtime: Runtime,
  command: string | [program: string, ...args: string[]],
  { cwd, env, show }: { cwd: string; env: NodeJS.ProcessEnv; show: boolean },
): Promise<CommandResult> {
  const { signal, reporter, interactive } = runtime;
  throwIfAborted(signal);
  const hasTerminal = interactive && show;
  const options: StartOptions = {
    cwd,
    env,
    stdio: [hasTerminal ? 'inherit' : 'ignore', 'pipe', 'pipe'],
    // A group of its own has no terminal, and outlives a kill of ours. So it is only the last means to end its children.
    ownGroup: !hasTerminal && !canFindChildren(),
  };
  const child =
    typeof command === 'string' ? startInShell(command, options) : startProgram(command[0], command.slice(1), options);
  if (!child && typeof command === 'string') throw shellMissing();
  if (!child) return { failure: NOT_INSTALLED, output: '' };
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk: Buffer) => {
      output = (output + chunk).slice(-KEPT_OUTPUT);
      if (show) reporter.output(chunk);
    });
  }
  let timer: NodeJS.Timeout | undefined;
  const stop = () => {
    const { pid } = child;
    if (pid === undefined) return;
    endProcessTree(pid, 'SIGTERM');
    timer = setTimeout(() => endProcessTree(pid, 'SIGKILL'), 2000);
  };
  signal?.addEventListener('abort', stop);
  const failure = await new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(codeOf(error) === 'ENOENT' ? NOT_INSTALLED : error.message));
    child.on('close', (code, killer) =>
      resolve(code === 0 ? undefined : killer ? `signal ${killer}` : `exit code ${code}`),
    );
    // Something that it left running in the background may hold the pipes open.
    child.on('exit', () =>
      setTimeout(() => [child.stdout, child.stderr].map((stream) => stream.destroy()), 200).unref(),
    );
  });
  signal?.removeEventListener('abort', stop);
  clearTimeout(timer);
  throwIfAborted(signal);
  return { failure, output };
}
