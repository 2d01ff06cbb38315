import { existsSync } from 'node:fs';
import { join } from 'node:path';

export function emacsProgram(): string {
  // Inside Emacs's own terminals, EMACS may be a mere flag.
  return /^t?$|\(term:/.test(process.env.EMACS ?? '') ? 'emacs' : (process.env.EMACS ?? 'emacs');
}

export const LOADER_FILE = 'espalier-load.el';

/** The options that make Emacs load the loader in a folder, if it is there. */
export function loaderOptions(directory: string): string[] {
  const file = join(directory, LOADER_FILE);
  return existsSync(file) ? ['-l', file] : [];
}
