import { execFileSync } from 'node:child_process';
import { has } from './archives.js';

export const hasEmacs = has('emacs');

/** What real Emacs prints for `form`, with no init file and no site files. */
export function emacs(form, { cwd, env = { PATH: process.env.PATH, LANG: 'C.UTF-8' }, load = [] } = {}) {
  const args = ['-Q', '--batch', ...load.flatMap((file) => ['-l', file]), '--eval', form];
  return execFileSync('emacs', args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}
