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
import { ancestors, fromRaw, isWithin, joinPath, overlaps, toRaw } from '../support/paths.js';
import { didYouMean } from '../support/suggest.js';
import { compareText, listSome } from '../support/text.js';
import { FileRules } from './file-rules.js';
import type { Mapped } from './map-files.js';
import { mapFiles } from './map-files.js';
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

/** The licence files at upstream's top that `taken` lacks. A link in their place would dangle, so it gives way. */
function missingLicences(top: FileEntry[], taken: Mapped[], isCarried: (path: string) => boolean): FileEntry[] {
  const places = new Set(taken.flatMap(({ file, place }) => (file.mode === MODE.link ? [] : place)));
  const folders = new Set([...places].flatMap(ancestors));
  const isFree = (path: RawPath) =>
    !places.has(path) && !folders.has(path) && !ancestors(path).some((above) => places.has(above));
  return top.filter((file) => isRegular(file) && isCarried(file.path) && isFree(file.path));
}

export type Filtered = Pick<Content, 'tree' | 'rootFiles' | 'origins' | 'owned'> & {
  /** Upstream's files from `subdir` on, and those of them that were taken. */
  offered: FileEntry[];
  taken: Mapped[];
};

/** The part of upstream that a filter takes, in its place. `licenceFolders` carries LICENSES/ from above `subdir`. */
export async function filterTree(
  scratchRepo: ScratchRepo,
  root: string,
  filter: Filter & Pick<Content, 'filesVersion'>,
  { licenceFolders }: { licenceFolders: boolean },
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
  const mappedAlready = new Set(taken.map(({ file }) => file.path));
  if (files)
    for (const file of missingLicences(offered, taken, (path) => isCarried(path) && !mappedAlready.has(path)))
      taken.push({ file, place: file.path });
  const carried = subdir ? missingLicences(await listFiles(scratchRepo, root), taken, isCarried) : [];

  const edits = [...taken, ...carried.map((file) => ({ file, place: file.path }))].map(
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
    origins: Object.fromEntries(origins.map((paths) => paths.map(fromRaw))),
    owned: shared && taken.map(({ place }) => fromRaw(place)).sort(compareText),
    offered,
    taken,
  };
}
