import { present } from '../support/invariants.js';
import { ancestors, isGitFolderName, joinPath, normalisePath } from '../support/paths.js';

/* Each check returns what is wrong with a value, or `undefined`. The manifest and the lock share them. */

export const LOCK_FILE = 'espalier.lock';
export const MANIFEST_FILES = ['espalier.yaml', 'espalier.yml'] as const;

/** The manifest's path under its other name. */
export function twinOf(manifestPath: string): string {
  return manifestPath.replace(/\.ya?ml$/, (ending) => (ending === '.yml' ? '.yaml' : '.yml'));
}

const CONTROL = /[\p{Cc}\p{Bidi_Control}]/u;

export function nameProblem(name: string): string | undefined {
  if (name === '' || name.length > 200) return 'must be 1 to 200 characters long';
  if (/^[-.]/.test(name)) return `cannot start with "${name[0]}"`;
  if (/[/\\:]/.test(name)) return 'cannot hold a slash or a colon; use "path" to choose its folder';
  return CONTROL.test(name) ? 'cannot hold control characters' : undefined;
}

/** For text that becomes an argument of git. */
export function operandProblem(text: string): string | undefined {
  if (/^[“„‘].*[”“’]$/.test(text)) return 'is in curly quotes, which YAML takes as part of it; use plain ones';
  if (text.startsWith('-')) return 'cannot start with "-", which git would take for an option';
  return CONTROL.test(text) ? 'cannot hold control characters' : undefined;
}

export function branchProblem(name: string): string | undefined {
  const malformed = /[\s~^:?*[\\]|\.\.|@\{|^\/|\/$|\/\/|\.$|\.lock$/.test(name);
  return operandProblem(name) ?? (malformed ? 'is not a valid branch name' : undefined);
}

/** The path from the top of the repository, given the manifest's folder there ("" at the top). */
export function fromRoot(folder: string, path: string): string {
  return normalisePath(joinPath(folder, path));
}

export function folderProblem(path: string, folder: string): string | undefined {
  if (CONTROL.test(path)) return 'cannot hold control characters';
  const full = fromRoot(folder, path);
  if (/^(\/|[a-z]:\/|~(\/|$))/i.test(path) || full === '..' || full.startsWith('../')) {
    return 'is outside the repository; use a path relative to the manifest that stays inside it';
  }
  return full.split('/').some(isGitFolderName) ? 'is inside .git' : undefined;
}

export function packagePathProblem(path: string, folder: string): string | undefined {
  const problem = folderProblem(path, folder);
  if (problem) return problem;
  const full = fromRoot(folder, path).toLowerCase();
  const own = [LOCK_FILE, ...MANIFEST_FILES].map((file) => joinPath(folder, file).toLowerCase());
  const holdsState =
    full === '.' || own.some((file) => file.startsWith(`${full}/`) || `${full}/`.startsWith(`${file}/`));
  return holdsState ? 'would hold the manifest or the lock; give the package a folder of its own' : undefined;
}

/** Names and paths that differ only in this way are the same on macOS and Windows. */
export function foldCase(text: string): string {
  return text.normalize('NFC').toLowerCase();
}

/** Each package whose folder is, or lies inside, another's. `paths` maps names to paths from the top. */
export function findOverlaps(paths: Map<string, string>): { name: string; other: string; message: string }[] {
  const owners = new Map([...paths].reverse().map(([name, path]) => [foldCase(path), name]));
  return [...paths].flatMap(([name, path]) => {
    const folded = foldCase(path);
    const other = [...ancestors(folded), folded]
      .map((folder) => owners.get(folder))
      .find((owner) => owner !== undefined && owner !== name);
    if (other === undefined) return [];
    const relation =
      foldCase(present(paths.get(other), "a package's path")) === folded
        ? 'is also the folder of'
        : 'is inside another package,';
    return { name, other, message: `the path "${path}" of ${name} ${relation} ${other} ("${paths.get(other)}")` };
  });
}

/** As `findOverlaps`, for entries whose paths start at the manifest's folder. */
export function firstOverlap(entries: Map<string, { path: string }>, folder: string): { message: string } | undefined {
  return findOverlaps(new Map([...entries].map(([name, { path }]) => [name, fromRoot(folder, path)])))[0];
}
