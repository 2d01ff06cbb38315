/* The folder in which package.el keeps what it has installed. */

import { readdirSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { asCommit } from '../../adopt/found.js';
import { groupBy } from '../../support/collections.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import { compareText } from '../../support/text.js';
import { decodeSource, readDescriptor } from '../ecosystem/headers.js';
import { compareEmacsVersions } from '../emacs-version.js';
import { formIn } from '../lisp/reader.js';
import { asList, asString, propertyOf, symbolName, unquote } from '../lisp/values.js';

/** Beside `elpa`, people keep a folder for each version of Emacs, or move it out of sight. */
const PARENTS = ['.', 'var', '.local', '.cache', 'elpa'];
const USER_FOLDER = /^(elpa|packages)\b|^\d+[\d.]*$/;

export interface InstalledPackage {
  name: string;
  /** From the top of the repository. */
  folder: string;
  version: string;
  commit: string | undefined;
  url: string | undefined;
  requires: string[];
  /** `package-vc-install` has cloned it. */
  isClone: boolean;
}

/** The names in a folder, which may be a link. None where it is no folder. */
export function namesIn(root: string, folder: string): string[] {
  const path = join(root, folder);
  return lstatIfPresent(`${path}/.`)?.isDirectory() ? readdirSync(path).sort(compareText) : [];
}

function descriptorIn(root: string, folder: string): string | undefined {
  const base = posix.basename(folder);
  const names = [base.replace(/-\d[^-]*$/, ''), base].map((name) => `${name}-pkg.el`);
  const file = namesIn(root, folder).find((name) => names.includes(name));
  return file && posix.join(folder, file);
}

function readInstalled(root: string, folder: string, file: string): InstalledPackage | undefined {
  const text = decodeSource(readIfPresent(join(root, file)) ?? Buffer.alloc(0));
  const [head, name, , , , ...properties] = asList(formIn(text));
  const { version, requires } = readDescriptor(text, file);
  if (symbolName(head) !== 'define-package' || typeof name !== 'string' || !version) return undefined;
  return {
    name,
    folder,
    version,
    commit: asCommit(propertyOf(properties, ':commit')),
    url: asString(propertyOf(properties, ':url')),
    requires: Object.keys(requires),
    isClone: symbolName(unquote(propertyOf(properties, ':kind'))) === 'vc',
  };
}

/** package.el leaves old versions in place, and activates the highest. `unreadable` lists descriptors. */
export function readUserFolder(root: string, folder: string): { installed: InstalledPackage[]; unreadable: string[] } {
  const read = namesIn(root, folder).flatMap((name) => {
    const file = descriptorIn(root, posix.join(folder, name));
    return file ? { file, found: readInstalled(root, posix.join(folder, name), file) } : [];
  });
  const versions = groupBy(
    read.flatMap(({ found }) => found ?? []),
    ({ name }) => name,
  );
  const byRank = (a: InstalledPackage, b: InstalledPackage) =>
    Number(b.isClone) - Number(a.isClone) || compareEmacsVersions(b.version, a.version);
  return {
    installed: [...versions.values()].flatMap((copies) => copies.sort(byRank).slice(0, 1)),
    unreadable: read.filter(({ found }) => !found).map(({ file }) => file),
  };
}

/** The folders of a configuration that package.el has installed into, the most recently changed first. */
export function findUserFolders(root: string, configuration: string): string[] {
  const candidates = PARENTS.map((parent) => posix.join(configuration, parent)).flatMap((parent) =>
    namesIn(root, parent).flatMap((name) => (USER_FOLDER.test(name) ? posix.join(parent, name) : [])),
  );
  // An author's own NAME-pkg.el has no autoloads beside it, nor a version in its folder's name.
  const isInstalled = (folder: string) =>
    descriptorIn(root, folder) !== undefined &&
    (/-\d[^-]*$/.test(folder) || namesIn(root, folder).includes(`${posix.basename(folder)}-autoloads.el`));
  const changed = (folder: string) => statSync(join(root, folder)).mtimeMs;
  return candidates
    .filter((folder) => namesIn(root, folder).some((name) => isInstalled(posix.join(folder, name))))
    .sort((a, b) => changed(b) - changed(a));
}
