import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { runCommand } from '../support/run-command.js';
import type { Runtime } from '../support/runtime.js';

export function emacsProgram(): string {
  // Inside Emacs's own terminals, EMACS may be a mere flag.
  const named = process.env.EMACS ?? '';
  return /^t?$|\(term:/.test(named) ? 'emacs' : named;
}

export const LOADER_FILE = 'espalier-load.el';

/** The options that make Emacs load the loader in a folder, if it is there. */
export function loaderOptions(directory: string): string[] {
  const file = join(directory, LOADER_FILE);
  return existsSync(file) ? ['-l', file] : [];
}

export async function localEmacsVersion(runtime: Runtime, cwd: string): Promise<string | undefined> {
  const { output } = await runCommand(runtime, [emacsProgram(), '--version'], { cwd, env: process.env, show: false });
  return /^GNU Emacs (\d+\.\d+)/m.exec(output)?.[1];
}
