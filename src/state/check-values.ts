import { foldName, isGitFolderName } from '../support/file-names.js';
import { type Area, Footprint } from '../support/footprint.js';
import { ancestors, isWithin, joinPath, normalisePath, toRaw } from '../support/paths.js';
import type { Lock, LockEntry } from './lock/lock.js';

/*
 * Checks of names and paths, which the manifest and the lock share, and the paths that a lock entry owns. Each function
 * whose name ends in `Problem` returns what is wrong with a value, or `undefined`.
 */

export const LOCK_FILE = 'espalier.lock';
export const MANIFEST_FILES = ['espalier.yaml', 'espalier.yml'] as const;

/** The manifest's path with its other ending: espalier.yml for espalier.yaml, and the reverse. */
export function otherManifestPath(manifestPath: string): string {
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

/** A folder or a file that a package owns, from the top of the repository. */
export interface Claim {
  name: string;
  path: string;
  isFile?: boolean;
}

/** Each claim that is, or lies inside, another package's. */
export function findOverlaps(claims: Claim[]): { name: string; message: string }[] {
  const owners = new Map(claims.toReversed().map((claim) => [foldName(claim.path), claim]));
  return claims.flatMap(({ name, path, isFile }) => {
    const folded = foldName(path);
    const other = [...ancestors(folded), folded]
      .map((each) => owners.get(each))
      .find((owner) => owner && owner.name !== name);
    if (!other) return [];
    if (isFile && other.isFile)
      return { name, message: `${other.name} and ${name} both claim the file "${other.path}"` };
    const relation = foldName(other.path) === folded ? 'is also the folder of' : 'is inside another package,';
    return {
      name,
      message: `the ${isFile ? 'file' : 'path'} "${path}" of ${name} ${relation} ${other.name} ("${other.path}")`,
    };
  });
}

/** What an entry owns according to the lock: its folder, or if it is shared its files. `folder` is the manifest's. */
export function lockedArea(folder: string, { path, owned }: Pick<LockEntry, 'path' | 'owned'>): Area {
  const top = toRaw(fromRoot(folder, path));
  return owned ? { files: owned.map((file) => joinPath(top, toRaw(file))) } : { folder: top };
}

/** One of a package's files, from the top of the repository. `folder` is the manifest's. */
export function lockedPath(folder: string, entry: Pick<LockEntry, 'path'>, file: string): string {
  return fromRoot(folder, joinPath(entry.path, file));
}

export function lockedFootprint(folder: string, entries: Pick<LockEntry, 'path' | 'owned'>[]): Footprint {
  return Footprint.of(entries.map((entry) => lockedArea(folder, entry)));
}

export function claimsOf(entries: Lock, folder: string): Claim[] {
  return [...entries].flatMap(([name, entry]) =>
    lockedFootprint(folder, [entry]).paths.map((path) => ({ name, path, isFile: entry.shared })),
  );
}

export function firstOverlap(entries: Lock, folder: string): { message: string } | undefined {
  return findOverlaps(claimsOf(entries, folder))[0];
}

/** What is wrong with a file that a shared package at `path` would own. */
export function ownedFileProblem(file: string, path: string, folder: string): string | undefined {
  if (normalisePath(file) !== file || /^(\/|\.\.?(\/|$))/.test(file)) return 'is not a plain path inside the package';
  const full = joinPath(path, file);
  const isGenerated = isWithin(fromRoot(folder, full).toLowerCase(), joinPath(folder, '.espalier').toLowerCase());
  const problem = folderProblem(full, folder);
  return (
    problem ??
    (isGenerated || packagePathProblem(full, folder) ? "would replace one of Espalier's own files" : undefined)
  );
}
