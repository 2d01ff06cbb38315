import { join, posix, relative, resolve } from 'node:path';
import { normalisePath } from '../support/paths.js';
import { shellWord } from '../support/text.js';
import type { Layout } from './project.js';

/* Commands for hints, as they must be typed in the user's folder. */

export function commandLine(words: string[]): string {
  return words.map(shellWord).join(' ');
}

/** A path as the user would type it in the current folder. `path` is absolute, or from the top of the repository. */
export function typedPath({ root, cwd }: Layout, path: string): string {
  return normalisePath(relative(cwd, resolve(root, path)) || '.').replace(/^-/, './-');
}

/** `path` is from the top of the repository. */
export function commandToAdopt(
  layout: Layout,
  { path, remote, name }: { path: string; remote?: string; name?: string },
): string {
  const isRelative = remote !== undefined && /^\.\.?\//.test(remote);
  const address = isRelative ? typedPath(layout, join(layout.dir, remote)) : remote;
  const named = name !== undefined && name !== posix.basename(path) ? ['--name', name] : [];
  return commandLine(['espalier', 'adopt', typedPath(layout, path), address || 'REMOTE', ...named]);
}

/** Each setting is a package, a key and its values. They are applied together. */
export function commandToSet(settings: string[][]): string {
  return settings
    .map((words, index) =>
      commandLine(['espalier', 'set', ...words, ...(index < settings.length - 1 ? ['--no-apply'] : [])]),
    )
    .join(' && ');
}

/** The command that also leaves these files out. Their paths start at `subdir`. */
export function commandToExclude(name: string, excluded: string[] | undefined, files: string[]): string {
  // A question mark matches what cannot be typed, and a last space, which a pattern would drop.
  const patterns = files.map((file) => `/${file.replace(/[\\*?[,]/g, '\\$&').replace(/[\p{Cc}\ufffd]| $/gu, '?')}`);
  return commandToSet([[name, 'exclude', ...(excluded ?? []), ...patterns]]);
}
