import { canonicalTree, EMPTY_TREE, entryAt, listFiles, MODE } from '../git/plumbing/trees.js';
import type { Fetched, Origin, SourceContext } from '../sources/source.js';
import { filterOf } from '../state/filter.js';
import type { Content, LockEntry } from '../state/lock/lock.js';
import { pinOf } from '../state/lock/lock.js';
import type { Filter } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { fromRaw, isGitFolderName } from '../support/paths.js';
import { withoutAppleDouble } from './apple-double.js';
import { filterTree, isLegalPath, matcher } from './filter-tree.js';
import { inlineSubmodules } from './inline-submodules.js';
import { warnOfFilter } from './warn-of-filter.js';

async function checkSafe({ scratchRepo }: SourceContext, tree: string): Promise<void> {
  if (tree === EMPTY_TREE) {
    throw new EspalierError('empty-package', 'no file is left to vendor, and git cannot hold an empty folder', [
      'Check the version, "include" and "exclude".',
    ]);
  }
  for (const { path, mode } of await listFiles(scratchRepo, tree)) {
    const names = fromRaw(path).split(/[/\\]/);
    const linkedModules = mode === MODE.link && names.at(-1)?.toLowerCase() === '.gitmodules';
    if (linkedModules || names.some((name) => name === '..' || name === '.' || isGitFolderName(name))) {
      throw new EspalierError(
        'unsafe-content',
        `upstream holds the path "${fromRaw(path)}", which is not safe to write`,
        ['Leave it out with "exclude", or choose another version.'],
      );
    }
  }
}

/**
 * `first-release` carries no LICENSES/ folder from above `subdir`, inlines submodules that say `update = none`, and keeps
 * the `._` files of macOS.
 */
type Rules = 'current' | 'first-release';

async function filterContent(
  context: SourceContext,
  name: string,
  { pin, treeish, url, fetchBlobs }: Fetched,
  filter: Filter,
  rules: Rules,
): Promise<Content> {
  const root = (await context.scratchRepo.info(treeish))?.id;
  if (!root)
    throw new EspalierError('object-missing', `${treeish.slice(0, 40)} is not a commit, or its files are missing`, [
      'Choose another version.',
    ]);
  const isCurrent = rules === 'current';
  const { scratchRepo } = context;
  const modules = fetchBlobs && (await entryAt(scratchRepo, root, '.gitmodules'));
  if (modules) await fetchBlobs([modules.id]);
  const top =
    isCurrent && !context.sources[pin.method].isRepository ? await withoutAppleDouble(scratchRepo, root) : root;
  const whole = await inlineSubmodules(context, top, {
    name,
    filter,
    url,
    folder: '',
    depth: 0,
    skipsUnwanted: isCurrent,
  });
  const filtered = await filterTree(context.scratchRepo, whole, filter, { licenceFolders: isCurrent });
  const { tree, rootFiles, origins, owned } = filtered;
  await checkSafe(context, tree);
  await fetchBlobs?.(
    [...(await listFiles(scratchRepo, tree)), ...filtered.taken.map(({ file }) => file)].map(({ id }) => id),
  );
  await warnOfFilter(context, name, { root: whole, filter, filtered });
  return {
    ...filter,
    tree,
    rootFiles,
    origins,
    owned,
    submodules: filter.submodules ?? (whole === top ? undefined : 'inline'),
  };
}

/** Turns fetched content into the tree that is vendored. */
export async function buildContent(
  context: SourceContext,
  name: string,
  fetched: Fetched,
  filter: Filter,
): Promise<Content> {
  const content = await filterContent(context, name, fetched, filter, 'current');
  const isIncluded = matcher(filter.include);
  const files = filter.include
    ? (await listFiles(context.scratchRepo, content.tree)).map(({ path }) => fromRaw(path))
    : [];
  if (files.length > 0 && files.every((path) => isLegalPath(path) && !isIncluded(path))) {
    const list = filter.include?.some((pattern) => pattern.includes(','))
      ? ' Several patterns are written [a, b].'
      : '';
    throw new EspalierError(
      'empty-package',
      `"include" takes no file, and only the licence would be left: ${filter.include?.join(' ')}`,
      [`Correct the patterns, which start at "subdir" or at the top of upstream.${list}`],
    );
  }
  return { ...content, tree: await canonicalTree(context.scratchRepo, content.tree) };
}

/** The tree that upstream's content gives for an entry, whatever tree the entry names. */
export async function upstreamTree(context: SourceContext, entry: LockEntry, origin: Origin): Promise<string> {
  const fetched = await context.sources[entry.method].fetch(context, pinOf(entry), {
    ...origin,
    needs: { filter: filterOf(entry) },
  });
  const treeUnder = async (rules: Rules) =>
    (await filterContent({ ...context, warn: () => {} }, origin.name, fetched, filterOf(entry), rules)).tree;
  const tree = await canonicalTree(context.scratchRepo, await treeUnder('current'));
  // What the first release locked stays as it is, odd modes included.
  return tree === entry.tree || (await orFailure(treeUnder('first-release'))) === entry.tree ? entry.tree : tree;
}
