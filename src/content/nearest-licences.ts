import { posix } from 'node:path';
import type { FileEntry } from '../git/plumbing/trees.js';
import { isRegular, MODE } from '../git/plumbing/trees.js';
import type { Filter } from '../state/manifest/manifest.js';
import { groupBy } from '../support/collections.js';
import { isLegalFile, isLicenceText, statesTerms } from '../support/legal-files.js';
import type { RawPath } from '../support/paths.js';
import { ancestors, commonFolder, toRaw } from '../support/paths.js';

/** Links that lead to links are rare. More than this is a loop. */
const MOST_LINKS = 5;

/** The folder that a licence or notice file covers: its own, or the one above LICENSES/. The top is ".". */
export function folderLicensedBy(path: RawPath): RawPath | undefined {
  const folder = posix.dirname(path);
  if (folder === '.') return isLegalFile(path) ? folder : undefined;
  if (!isLicenceText(path)) return undefined;
  const above = /^(?:(.*?)\/)??licen[cs]es\//i.exec(path);
  return above ? (above[1] ?? '.') : folder;
}

/** A folder and those above it, the nearest first. */
export function foldersUpFrom(folder: RawPath): RawPath[] {
  return folder === '.' ? [folder] : [folder, ...ancestors(folder).reverse(), '.'];
}

/** Some files of a package, with the licence and notice files that are nearest to them. */
export interface LicensedPart {
  /** Where the licence files are. The top, if there are none. */
  folder: RawPath;
  /** From the deepest folder that holds all of the files, up to that one. */
  folders: RawPath[];
  legalFiles: FileEntry[];
  taken: RawPath[];
}

/**
 * Sorts the files that were taken from upstream by their nearest licence. A folder that was taken whole is one part,
 * whatever it bundles. Files that were picked may come from under several licences.
 */
export function licensedParts(upstream: FileEntry[], taken: RawPath[], filter: Filter): LicensedPart[] {
  const legalIn = groupBy(upstream, ({ path }) => folderLicensedBy(path));
  const hasLicence = (folder: RawPath) => legalIn.get(folder)?.some(({ path }) => statesTerms(path));
  const nearestTo = (folder: RawPath) => foldersUpFrom(folder).find(hasLicence) ?? '.';
  const partOf = (paths: RawPath[]): LicensedPart => {
    const start = paths[0] === undefined ? toRaw(filter.subdir ?? '.') : commonFolder(posix.dirname(paths[0]), paths);
    const upwards = foldersUpFrom(start);
    const folder = nearestTo(start);
    const folders = upwards.slice(0, upwards.indexOf(folder) + 1);
    return { folder, folders, legalFiles: legalIn.get(folder) ?? [], taken: paths };
  };
  const code = taken.filter((path) => folderLicensedBy(path) === undefined);
  const arePicked = (filter.include || filter.files) && code.length > 0;
  return arePicked ? [...groupBy(code, (path) => nearestTo(posix.dirname(path))).values()].map(partOf) : [partOf(code)];
}

/** The regular file that a file is, or that it leads to as a link. */
export async function followLinks(
  file: FileEntry,
  files: FileEntry[],
  read: (file: FileEntry) => Promise<Buffer>,
): Promise<FileEntry | undefined> {
  let reached: FileEntry | undefined = file;
  for (let links = 0; reached?.mode === MODE.link && links < MOST_LINKS; links++) {
    const target: RawPath = posix.join(posix.dirname(reached.path), (await read(reached)).toString('latin1'));
    reached = files.find(({ path }) => path === target);
  }
  return reached && isRegular(reached) ? reached : undefined;
}
