import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { PinFormat } from '../../ecosystems/ecosystem.js';

function findStpPin(start: string): string | undefined {
  const file = join(start, 'stp-pkg-lock.eld');
  if (existsSync(file)) return file;
  return dirname(start) === start ? undefined : findStpPin(dirname(start));
}

/** STP keeps its pin as a Lisp string, in the configuration folder: the package repository, or one above it. */
export const stpPin: PinFormat = {
  find: findStpPin,
  spell: (file, commit) => (file.endsWith('.eld') ? `"${commit}"\n` : undefined),
};
