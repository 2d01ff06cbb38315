import ignore from 'ignore';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../git/plumbing/trees.js';
import {
  EMPTY_TREE,
  editTree,
  entryAt,
  isRegular,
  listFiles,
  MODE,
  readTree,
  type TreeEdit,
} from '../git/plumbing/trees.js';
import type { Content } from '../state/lock/lock.js';
import type { Filter } from '../state/manifest/manifest.js';
import { EspalierError } from '../support/errors.js';
import { isLegalPath } from '../support/legal-files.js';
import type { RawPath } from '../support/paths.js';
import { ancestors, fromRaw, isWithin, joinPath, overlaps, pathFrom, toRaw } from '../support/paths.js';
import { didYouMean } from '../support/suggest.js';
import { compareText, listSome } from '../support/text.js';
import { FileRules } from './file-rules.js';
import type { Mapped } from './map-files.js';
import { mapFiles } from './map-files.js';
import { followLinks, licensedParts } from './nearest-licences.js';
import { pathMapOf } from './path-map.js';

const LEGAL_WORD = /licen[cs]e|copying|copyright|notice|patents/i;

export function matcher(patterns: string[] = []): (path: string) => boolean {
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(
    patterns.map((pattern) => pattern.replace(/^(!?)\.\//, '$1/')),
  );
  return (path) => rules.ignores(path);
}

/** Whether a submodule at this path of upstream can add anything to the package. One that cannot is not fetched. */
export function mayContribute({ subdir, include, exclude, files }: Filter, path: string): boolean {
  if (subdir && (path === subdir || !isWithin(path, subdir))) return isWithin(subdir, path);
  const inner = subdir ? path.slice(subdir.length + 1) : path;
  if (matcher(exclude)(`${inner}/`)) return false;
  // A pattern with a slash inside it is anchored, and reaches only along its own fixed start.
  const reaches = (pattern: string) => {
    const start = pattern.replace(/^\.?\//, '').replace(/\/?[^/]*[*?[\\].*$|\/$/, '');
    return !/\/./.test(pattern) || start === '' || overlaps(start, inner);
  };
  const isMapped = files ? Object.keys(files).some((source) => reaches(`/${source}`)) : true;
  return isMapped && (include?.some(reaches) ?? true);
}

async function descend(scratchRepo: ScratchRepo, root: string, subdir: string): Promise<string> {
  const entry = await entryAt(scratchRepo, root, toRaw(subdir));
  if (entry?.mode === MODE.tree) return entry.id;
  const folders = [...(await readTree(scratchRepo, root))].flatMap(([name, { mode }]) =>
    mode === MODE.tree ? fromRaw(name) : [],
  );
  const detail = entry
    ? '; it is a file there'
    : didYouMean(subdir, folders) || `; its top folders are: ${listSome(folders, 10) || 'none'}`;
  throw new EspalierError('unknown-subdir', `upstream has no folder "${subdir}"${detail}`, [
    'Correct "subdir". To take single files, use "include".',
  ]);
}

/**
 * Says whether a licence file can go to a place without meeting one of these files. A link there would dangle, so the
 * licence may replace it.
 */
function freePlaces(taken: Mapped[]): (place: RawPath) => boolean {
  const places = new Set(taken.flatMap(({ file, place }) => (file.mode === MODE.link ? [] : place)));
  const folders = new Set([...places].flatMap(ancestors));
  return (path) => !places.has(path) && !folders.has(path) && !ancestors(path).some((above) => places.has(above));
}

/** The licence files at upstream's top that `taken` lacks. */
function missingLicences(top: FileEntry[], taken: Mapped[], isCarried: (path: string) => boolean): FileEntry[] {
  const isFree = freePlaces(taken);
  return top.filter((file) => isRegular(file) && isCarried(file.path) && isFree(file.path));
}

/**
 * The licence files nearest to `taken`, apart from those that are vendored anyway. Their paths start at upstream's top.
 */
async function nearestLicences(
  upstream: FileEntry[],
  filter: Filter,
  taken: Mapped[],
  read: ReadFile,
): Promise<Mapped[]> {
  const subdir = toRaw(filter.subdir ?? '');
  const sources = taken.map(({ file }) => joinPath(subdir, file.path));
  const had = new Set(sources);
  const comesAnyway = (path: RawPath) =>
    had.has(path) || isLegalPath(path) || (isWithin(path, subdir) && isLegalPath(pathFrom(subdir, path)));
  const parts = licensedParts(upstream, sources, filter);
  const found: Mapped[] = [];
  for (const { folder, legalFiles } of parts)
    for (const named of legalFiles) {
      const file = await followLinks(named, upstream, read);
      if (!file || comesAnyway(file.path)) continue;
      const atTop = pathFrom(folder, named.path);
      const beside = pathFrom(subdir, named.path);
      // A mapping does not keep upstream's folders, so its only licence goes to the top.
      const isMapped = filter.files !== undefined && parts.length === 1;
      const isAbove = folder === '.' || isWithin(subdir, folder);
      const places = isAbove ? [atTop] : isMapped ? [atTop, beside] : [beside];
      const place = places.find(freePlaces([...taken, ...found]));
      if (place === undefined) continue;
      found.push({ file, place });
      had.add(file.path);
    }
  return found;
}

type ReadFile = (file: FileEntry) => Promise<Buffer>;

/** Which licence files are vendored, besides those at the top. Trees that were locked with fewer stay as they are. */
export interface LicenceOptions {
  /** LICENSES/ from above `subdir`. */
  licenceFolders: boolean;
  /** Those nearest to the files that are taken. */
  nearest: boolean;
  read: ReadFile;
}

export type Filtered = Pick<Content, 'tree' | 'rootFiles' | 'licenseFiles' | 'origins' | 'owned'> & {
  /** Upstream's files from `subdir` on, and those of them that were taken. */
  offered: FileEntry[];
  taken: Mapped[];
};

/**
 * Makes a tree of the upstream files that a filter takes, each at its place in the package, with their licence files.
 */
export async function filterTree(
  scratchRepo: ScratchRepo,
  root: string,
  filter: Filter & Pick<Content, 'filesVersion'>,
  { licenceFolders, nearest, read }: LicenceOptions,
): Promise<Filtered> {
  const { subdir, include, exclude, files, filesVersion, shared } = filter;
  const base = subdir ? await descend(scratchRepo, root, subdir) : root;
  const offered = await listFiles(scratchRepo, base);
  const included = matcher(include);
  const excluded = matcher(exclude);
  // `*.md` does not name LICENSE.md; `LICENSE*` does.
  const unwantedLicence = matcher(exclude?.filter((pattern) => LEGAL_WORD.test(pattern)));
  const isWanted = (path: string, named = false) => {
    if (isLegalPath(path) && !shared) return !unwantedLicence(path);
    return (named || !include || included(path)) && !excluded(path);
  };
  const taken = files
    ? mapFiles(offered, new FileRules(files, filesVersion), isWanted)
    : offered.filter(({ path }) => isWanted(fromRaw(path))).map((file) => ({ file, place: file.path }));
  const isCarried = (path: string) =>
    !shared && isLegalPath(path) && (licenceFolders || !path.includes('/')) && !unwantedLicence(path);
  const upstream = subdir ? await listFiles(scratchRepo, root) : offered;
  const wantsNearest = nearest && !shared && (subdir || include || files);
  const nearestFiles = (wantsNearest ? await nearestLicences(upstream, filter, taken, read) : []).filter(
    ({ place }) => !unwantedLicence(fromRaw(place)),
  );
  const mappedAlready = new Set(taken.map(({ file }) => file.path));
  const isUnmapped = (path: string) => isCarried(path) && !mappedAlready.has(path);
  if (files)
    for (const file of missingLicences(offered, [...taken, ...nearestFiles], isUnmapped))
      taken.push({ file, place: file.path });
  const carried = subdir ? missingLicences(upstream, [...taken, ...nearestFiles], isCarried) : [];

  const edits = [...taken, ...nearestFiles, ...carried.map((file) => ({ file, place: file.path }))].map(
    ({ file, place }): TreeEdit => [place, file],
  );
  const isWhole = !subdir && !include && !exclude && !files;
  const guessed = pathMapOf({ subdir, files, filesVersion });
  const origins = taken
    .map(({ file, place }) => [place, joinPath(toRaw(subdir ?? ''), file.path)] as const)
    .filter(([place, origin]) => guessed.toUpstream(place) !== origin || guessed.toVendored(origin) !== place);
  return {
    tree: isWhole ? base : await editTree(scratchRepo, EMPTY_TREE, edits),
    rootFiles: carried.map(({ path }) => path),
    licenseFiles: Object.fromEntries(nearestFiles.map(({ file, place }) => [fromRaw(place), fromRaw(file.path)])),
    origins: Object.fromEntries(origins.map((paths) => paths.map(fromRaw))),
    owned: shared && taken.map(({ place }) => fromRaw(place)).sort(compareText),
    offered,
    taken,
  };
}
