import ignore from 'ignore';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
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
import type { Filter } from '../state/manifest/manifest.js';
import { EspalierError } from '../support/errors.js';
import { fromRaw, isWithin, overlaps, toRaw } from '../support/paths.js';
import { didYouMean } from '../support/suggest.js';
import { listSome } from '../support/text.js';

const LEGAL_WORD = /licen[cs]e|copying|copyright|notice|patents/i;
const LEGAL_FILE = /^((un|[\w.]+[-_])?licen[cs]es?|copying\d?|copyright|notices?|patents)([-_.][\w.+-]*)?$/i;
const SOURCE_FILE = /\.(c|cc|cpp|h|hpp|el|go|java|js|mjs|ts|py|rb|rs|sh|lua|vim|php|pl)$/i;

export function isLegalFile(name: string): boolean {
  return LEGAL_FILE.test(name) && !SOURCE_FILE.test(name);
}

function matcher(patterns: string[] = []): (path: string) => boolean {
  const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(
    patterns.map((pattern) => pattern.replace(/^(!?)\.\//, '$1/')),
  );
  return (path) => rules.ignores(path);
}

/** Whether a submodule at this path of upstream can add anything to the package. One that cannot is not fetched. */
export function mayContribute({ subdir, include, exclude }: Filter, path: string): boolean {
  if (subdir && (path === subdir || !isWithin(path, subdir))) return isWithin(subdir, path);
  const inner = subdir ? path.slice(subdir.length + 1) : path;
  if (matcher(exclude)(`${inner}/`)) return false;
  // A pattern with a slash inside it is anchored, and reaches only along its own fixed start.
  const reaches = (pattern: string) => {
    const start = pattern.replace(/^\.?\//, '').replace(/\/?[^/]*[*?[\\].*$|\/$/, '');
    return !/\/./.test(pattern) || start === '' || overlaps(start, inner);
  };
  return include?.some(reaches) ?? true;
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

/** The part of upstream that a filter takes, and the licence files that came from above `subdir`. */
export async function filterTree(
  scratchRepo: ScratchRepo,
  root: string,
  filter: Filter,
): Promise<{ tree: string; rootFiles: string[]; unmatched: { key: 'include' | 'exclude'; pattern: string }[] }> {
  const { subdir, include, exclude } = filter;
  const base = subdir ? await descend(scratchRepo, root, subdir) : root;
  if (!subdir && !include && !exclude) return { tree: base, rootFiles: [], unmatched: [] };
  const [included, excluded] = [matcher(include), matcher(exclude)];
  // `*.md` does not name LICENSE.md; `LICENSE*` does.
  const named = matcher(exclude?.filter((pattern) => LEGAL_WORD.test(pattern)));
  const files = await listFiles(scratchRepo, base);
  const isLegal = (path: string) =>
    isLegalFile(path.split('/', 1)[0] ?? '') && (!path.includes('/') || /^licen[cs]es\//i.test(path));
  const kept = files.filter((file) => {
    const path = fromRaw(file.path);
    return isLegal(path) ? !named(path) : (!include || included(path)) && !excluded(path);
  });
  const own = await readTree(scratchRepo, base);
  const carried = [...(await readTree(scratchRepo, root))].filter(([name, entry]) => {
    const shadow = own.get(name);
    return subdir && isRegular(entry) && isLegalFile(name) && !named(name) && (!shadow || shadow.mode === MODE.link);
  });
  const tree = await editTree(scratchRepo, EMPTY_TREE, [
    ...kept.map((file): TreeEdit => [file.path, file]),
    ...carried,
  ]);
  // An exclusion may well match nothing, unless it is a list that has lost its brackets.
  const doubtful = { include: include ?? [], exclude: exclude?.filter((pattern) => pattern.includes(',')) ?? [] };
  const unmatched = (['include', 'exclude'] as const).flatMap((key) =>
    doubtful[key]
      .filter((pattern) => {
        const matches = matcher([pattern]);
        return !pattern.startsWith('!') && !files.some((file) => matches(fromRaw(file.path)));
      })
      .map((pattern) => ({ key, pattern })),
  );
  return { tree, rootFiles: carried.map(([name]) => name), unmatched };
}
