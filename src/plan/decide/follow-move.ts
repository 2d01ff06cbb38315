import { posix } from 'node:path';
import { sourcePathsOf } from '../../content/path-map.js';
import { typedPath } from '../../state/hint-commands.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { Project } from '../../state/project.js';
import type { RawPath } from '../../support/paths.js';
import { commonFolder, fromRaw, joinPath, pathFrom } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PackageMove } from './locate.js';
import { describePackage } from './sought.js';

/** A package whose files were moved by hand to a place that the manifest does not name. */
export interface Moved {
  name: string;
  entry: LockEntry;
  move: PackageMove;
}

/**
 * Compares a move with the lock and the manifest. `gone` are the files that have left home, and `fixed` those whose
 * paths the new settings must give. `isWhole` says that a new `path` alone describes the move.
 */
export function readMove({ manifest, folder }: Project, { name, entry, move }: Moved) {
  const spec = manifest.packages.get(name);
  const { locked, declared, fileNamed } = describePackage(folder, entry, spec);
  const files = [...move.places].map(([file, path]) => ({ ...fileNamed(file), path }));
  const gone = files.filter(({ home, path }) => path !== home);
  // A shared package's other files stay where they are. What is left in a folder goes along.
  const fixed = locked.isShared ? files : gone;
  const isWhole = fixed.every(({ name: file, path }) => path === joinPath(move.folder, file));
  return { locked, declared, filter: spec?.filter ?? entry, gone, fixed, isWhole };
}

/** The settings under which the manifest follows the files, each as the words that `espalier set` takes. */
export function settingsToFollow(project: Project, moved: Moved): string[][] {
  const { name, entry, move } = moved;
  const { locked, declared, filter, gone, fixed, isWhole } = readMove(project, moved);
  const pathSetting = (folder: RawPath) => [name, 'path', typedPath(project, fromRaw(folder))];
  if (!declared.isShared && move.others.length === 0 && (isWhole || !locked.isShared))
    return [pathSetting(move.folder)];

  const paths = fixed.map(({ path }) => path);
  const staysInside = !isWhole && commonFolder(locked.folder, paths) === locked.folder;
  const folder = staysInside ? locked.folder : commonFolder(move.folder, paths);
  // Where the package's path widens, the files that stay lie that much deeper in it.
  const depth = fixed.length > gone.length ? posix.relative(`/${folder}`, `/${locked.folder}`) : '';
  const deeper = (place: string) => posix.join(fromRaw(depth), place);
  const rules = new Map(Object.entries(filter.files ?? { './': './' }).map(([from, to]) => [from, deeper(to)]));
  const placeOf = (path: RawPath, top: RawPath) => fromRaw(pathFrom(top, path));
  const renamed = fixed.filter(
    (file) => placeOf(file.path, folder) !== deeper(placeOf(file.declared, declared.folder)),
  );
  const sourceOf = sourcePathsOf(entry);
  for (const file of renamed) rules.set(sourceOf(file.name), placeOf(file.path, folder));
  const words = [...rules].map(([from, to]) => from.replace(/^-/, './-') + (to === './' ? '' : `=${to}`));
  return [
    ...(locked.isShared && declared.isShared ? [] : [[name, 'shared', 'true']]),
    ...(isWhole && renamed.length === 0 ? [] : [[name, 'files', ...words]]),
    ...(folder === locked.folder && folder === declared.folder ? [] : [pathSetting(folder)]),
  ];
}

export function describeMove(project: Project, moved: Moved): string {
  const { name, move } = moved;
  const { locked, gone, isWhole } = readMove(project, moved);
  const list = (paths: RawPath[]) => listSome(paths.map(fromRaw));
  const rivals = move.rivals.length > 0 ? `; or ${list(move.rivals)} may be its own instead` : '';
  if (move.folder !== locked.folder && (isWhole || !locked.isShared))
    return `the lock has ${name} in ${fromRaw(locked.folder)}, but its files are in ${fromRaw(move.folder)}${rivals}`;
  return `files of ${name} have moved: ${list(gone.map(({ home, path }) => `${home} to ${path}`))}${rivals}`;
}
