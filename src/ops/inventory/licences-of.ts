import { folderLicensedBy } from '../../content/nearest-licences.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { isRegular } from '../../git/plumbing/trees.js';
import type { FoundLicence, LicenceText } from '../../review/licences/find-licences.js';
import { findLicence } from '../../review/licences/find-licences.js';
import { readableText } from '../../state/decode-text.js';
import { filterOf } from '../../state/filter.js';
import { librariesOf } from '../../state/lock/dependencies.js';
import { specOf } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { statesTerms } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, isWithin, joinPath, pathFrom, toRaw } from '../../support/paths.js';
import { compareText } from '../../support/text.js';
import type { Session } from '../session.js';
import type { PackageContents, SubmoduleComponent } from './components.js';
import { submoduleAround } from './components.js';
import { releaseOfDownload, upstreamFiles } from './upstream-files.js';

export interface ComponentLicence {
  /** An SPDX expression. Null where the licence is not known for certain. */
  license: string | null;
  texts: { file: string; text: string }[];
  hasTerms: boolean;
  /** Why a text that upstream may have could not be looked for. */
  problem: EspalierError | undefined;
}

function isLicenceAtTop({ path }: FileEntry): boolean {
  return folderLicensedBy(path) === '.' && statesTerms(path);
}

/** The vendored files, with upstream's around them. A vendored link is replaced by the file that it leads to. */
function filesOf({ entry, vendored, around, problem }: PackageContents): FileEntry[] {
  // Between the top and a deep `subdir`, upstream may have a licence that an earlier release did not vendor.
  const mayHideLicence = problem !== undefined && entry.subdir?.includes('/') && !entry.licenseFiles;
  const seen = vendored.filter((file) => !(mayHideLicence && isLicenceAtTop(file)));
  const layers = [...seen.filter((file) => !isRegular(file)), ...around, ...seen.filter(isRegular)];
  return [...new Map(layers.map((file) => [file.path, file])).values()];
}

/** The files in a folder, with paths that start there. */
function inFolder(files: FileEntry[], folder: RawPath): FileEntry[] {
  const inside = files.filter(({ path }) => folder === '' || isWithin(path, folder));
  return inside.map((file) => ({ ...file, path: pathFrom(folder, file.path) }));
}

function findLicenceOf(
  session: Session,
  contents: PackageContents,
  submodule: SubmoduleComponent | undefined,
  borrowed: FileEntry[] = [],
) {
  const { name, entry, vendored, submodules } = contents;
  const folder = toRaw(submodule?.path ?? '');
  const own = vendored.filter(({ path }) => submoduleAround(submodules, path) === submodule);
  // A `subdir` inside a submodule leaves the package no code of its own.
  const hasCode = own.some(({ path }) => folderLicensedBy(path) === undefined);
  return findLicence({
    files: [...inFolder(filesOf(contents), folder), ...borrowed],
    taken: inFolder(hasCode ? own : vendored, folder).map(({ path }) => path),
    filter: { ...filterOf(entry), subdir: submodule ? undefined : entry.subdir },
    names: submodule ? [remoteBasename(submodule.url)] : [name, ...librariesOf(entry), remoteBasename(entry.remote)],
    read: ({ id }) => session.scratchRepo.read(id),
  });
}

/** The licence files of the repository whose releases a download follows. */
async function licencesOfRepository(session: Session, { name, entry }: PackageContents): Promise<FileEntry[]> {
  const release = await releaseOfDownload(session, entry);
  if (!release) return [];
  // Under another name, since the manifest's addresses are those of the download.
  const { files } = await upstreamFiles(session, `${name} at ${release.remote}`, { ...release, include: [] }, []);
  return files.filter(({ path }) => folderLicensedBy(path) === '.');
}

/** A text is named as it is in the package or, if it is not vendored, as it would be. */
function nameOfText({ entry, vendored }: PackageContents, { path, folder = '.' }: LicenceText): RawPath {
  const subdir = toRaw(entry.subdir ?? '');
  const place = vendored.find((file) => file.path === path)?.place;
  return place ?? pathFrom(subdir === '' || isWithin(path, subdir) ? subdir : folder, path);
}

/** The nearest texts, and those that came along from further up. A nearer one takes the place of one with its name. */
async function textsOfPackage({ scratchRepo }: Session, contents: PackageContents, found: FoundLicence) {
  const atTop = contents.vendored.filter((file) => isRegular(file) && folderLicensedBy(file.place) === '.');
  const vendored = await Promise.all(
    atTop.map(async ({ place, id }) => [place, readableText(await scratchRepo.read(id))] as const),
  );
  const hasFile = atTop.some(({ place }) => statesTerms(place));
  const nearest = found.texts.filter(({ folder }) => folder !== undefined || !hasFile);
  const texts = new Map([...vendored, ...nearest.map((each) => [nameOfText(contents, each), each.text] as const)]);
  return {
    texts: [...texts].sort(([a], [b]) => compareText(a, b)).map(([place, text]) => ({ file: fromRaw(place), text })),
    hasTerms: found.hasTerms || hasFile,
  };
}

/** The licence that the manifest states, or else the one that the files show. */
export async function licenceOfPackage(session: Session, contents: PackageContents): Promise<ComponentLicence> {
  const ofRepository = filesOf(contents).some(isLicenceAtTop)
    ? []
    : await orFailure(licencesOfRepository(session, contents));
  const found = await findLicenceOf(
    session,
    contents,
    undefined,
    ofRepository instanceof EspalierError ? [] : ofRepository,
  );
  return {
    license: specOf(session.project.manifest, contents.name).license ?? found.expression ?? null,
    ...(await textsOfPackage(session, contents, found)),
    problem: ofRepository instanceof EspalierError ? ofRepository : contents.problem,
  };
}

/** A submodule is another project, so no licence from outside its folder counts for it. */
export async function licenceOfSubmodule(
  session: Session,
  contents: PackageContents,
  submodule: SubmoduleComponent,
): Promise<ComponentLicence> {
  const { expression, texts, hasTerms } = await findLicenceOf(session, contents, submodule);
  return {
    license: expression ?? null,
    texts: texts.map(({ path, text }) => ({ file: joinPath(submodule.path, fromRaw(path)), text })),
    hasTerms,
    problem: contents.problem,
  };
}

/** Says that a package was read without its upstream. */
export function warnIfPartlyRead({ runtime }: Session, name: string, { problem }: ComponentLicence): void {
  if (!problem) return;
  const message = `${name}: only its vendored files were read, so a licence or a submodule may be missing: ${problem.message}`;
  runtime.reporter.notice(message, 'warning');
}
