import { join, posix, relative, resolve } from 'node:path';
import { normalisePath } from '../support/paths.js';
import type { Layout } from './project.js';

function quoted(word: string): string {
  return /^[\w@%+=:,./{}-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The command that adopts a copy, as it must be typed in the user's folder. `path` is from the top of the repository. */
export function commandToAdopt(
  layout: Layout,
  { path, remote, name }: { path: string; remote?: string; name?: string },
): string {
  const fromHere = (absolute: string) => normalisePath(relative(layout.cwd, absolute) || '.');
  const isRelative = remote !== undefined && /^\.\.?\//.test(remote);
  const address = isRelative ? fromHere(resolve(layout.dir, remote)) : remote;
  const named = name !== undefined && name !== posix.basename(path) ? ['--name', name] : [];
  return ['espalier', 'adopt', fromHere(join(layout.root, path)), address || 'REMOTE', ...named].map(quoted).join(' ');
}
