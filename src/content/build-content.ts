import { posix } from 'node:path';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import {
  canonicalTree,
  EMPTY_TREE,
  editTree,
  entryAt,
  isRegular,
  listFiles,
  MODE,
  readTree,
} from '../git/plumbing/trees.js';
import type { Fetched, Origin, SourceContext } from '../sources/source.js';
import { filterOf, takesOnlyShipped } from '../state/filter.js';
import type { Content, LockEntry, Pin } from '../state/lock/lock.js';
import { filesNamedWithStar, hasNearestLicences, pinOf, versionLabel } from '../state/lock/lock.js';
import type { Filter } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { isGitFolderName } from '../support/file-names.js';
import { isLegalPath } from '../support/legal-files.js';
import type { RawPath } from '../support/paths.js';
import { fromRaw, pathFrom } from '../support/paths.js';
import { numberOf } from '../versions/parse-tag.js';
import { replaceInTree, withPlainFiles } from './adaptation/adapt-tree.js';
import { usesVersion } from './file-rules.js';
import { filterTree, matcher, mayContribute } from './filter-tree.js';
import { inlineSubmodules } from './inline-submodules.js';
import { warnOfFilter } from './warn-of-filter.js';

const APPLE_DOUBLE_MAGIC = Buffer.from('00051607', 'hex');

/** An archive without the `._NAME` files in which macOS keeps attributes. Its own tar does not unpack those as files. */
async function withoutAppleDouble(scratchRepo: ScratchRepo, root: string): Promise<string> {
  const dropped: RawPath[] = [];
  for (const file of await listFiles(scratchRepo, root)) {
    const isNamedSo = isRegular(file) && posix.basename(file.path).startsWith('._');
    if (
      isNamedSo &&
      (await scratchRepo.read(file.id)).subarray(0, APPLE_DOUBLE_MAGIC.length).equals(APPLE_DOUBLE_MAGIC)
    )
      dropped.push(file.path);
  }
  const tree = await editTree(
    scratchRepo,
    root,
    dropped.map((path) => [path, null]),
  );
  // If one of them lay beside the archive's lone top folder, that folder was not stripped. Strip it now.
  const [lone, other] = await readTree(scratchRepo, tree);
  const wasHidden = dropped.some((path) => !path.includes('/'));
  return wasHidden && !other && lone?.[1].mode === MODE.tree ? lone[1].id : tree;
}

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
 * Releases of Espalier have made trees in slightly different ways. What an earlier one locked must come out the same.
 */
interface TreeRules {
  /**
   * The first release carries no LICENSES/ folder from above `subdir`, inlines submodules that say `update = none`, and
   * keeps the `._` files of macOS.
   */
  isFirstRelease?: boolean;
  carriesNearestLicences?: boolean;
}

async function filterContent(
  context: SourceContext,
  name: string,
  { pin, treeish, url, fetchBlobs }: Fetched,
  filter: Filter & Pick<Content, 'filesVersion' | 'shipped'>,
  treeRules: TreeRules,
): Promise<Content> {
  const root = (await context.scratchRepo.info(treeish))?.id;
  if (!root)
    throw new EspalierError('object-missing', `${treeish.slice(0, 40)} is not a commit, or its files are missing`, [
      'Choose another version.',
    ]);
  const isCurrent = !treeRules.isFirstRelease;
  const { scratchRepo } = context;
  const picking = takesOnlyShipped(filter) ? { ...filter, include: filter.shipped } : filter;
  const modules = fetchBlobs && (await entryAt(scratchRepo, root, '.gitmodules'));
  if (modules) await fetchBlobs([modules.id]);
  const top =
    isCurrent && !context.sources[pin.method].isRepository ? await withoutAppleDouble(scratchRepo, root) : root;
  const whole = await inlineSubmodules(context, top, {
    name,
    wants: (path) => mayContribute(picking, path),
    skipsAll: filter.submodules === 'skip',
    url,
    folder: '',
    depth: 0,
    skipsUnwanted: isCurrent,
  });
  const filtered = await filterTree(scratchRepo, whole, picking, {
    licenceFolders: isCurrent,
    nearest: treeRules.carriesNearestLicences ?? false,
    read: async ({ id }) => {
      await fetchBlobs?.([id]);
      return scratchRepo.read(id);
    },
  });
  const { tree, rootFiles, licenseFiles, origins, owned } = filtered;
  await checkSafe(context, tree);
  await fetchBlobs?.(
    [...(await listFiles(scratchRepo, tree)), ...filtered.taken.map(({ file }) => file)].map(({ id }) => id),
  );
  await warnOfFilter(context, name, { root: whole, filter, filtered });
  const sources = new Map(filtered.taken.map(({ file, place }) => [place, file.path]));
  const sourceOf = (place: RawPath) => fromRaw(sources.get(place) ?? place);
  const replaced = filter.replace && (await replaceInTree(scratchRepo, tree, filter.replace, sourceOf));
  const rewritten = replaced?.tree ?? tree;
  return {
    ...filter,
    tree: filter.plainFiles ? await withPlainFiles(scratchRepo, rewritten) : rewritten,
    replaced: replaced?.counts,
    rootFiles,
    licenseFiles,
    origins,
    owned,
    submodules: filter.submodules ?? (whole === top ? undefined : 'inline'),
  };
}

/** What {version} stands for in `files`, if it is there. */
function filesVersionOf({ files }: Filter, pin: Pin): string | undefined {
  if (!usesVersion(files)) return undefined;
  if (pin.version !== undefined) return numberOf(pin.version, pin.tagPattern);
  throw new EspalierError('files-unmatched', `"files" holds {version}, but ${versionLabel(pin)} is no release`, [
    'Give the package a "version", or write the names in full.',
  ]);
}

/** Turns fetched content into the tree that is vendored. */
export async function buildContent(
  context: SourceContext,
  name: string,
  fetched: Fetched,
  filter: Filter & Pick<Content, 'shipped'>,
): Promise<Content> {
  const filesVersion = filesVersionOf(filter, fetched.pin);
  const content = await filterContent(
    context,
    name,
    fetched,
    { ...filter, filesVersion },
    { carriesNearestLicences: true },
  );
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
  const namedWithStar = filesNamedWithStar(entry).map(([place, origin]) => [
    pathFrom(entry.subdir ?? '', origin),
    place,
  ]);
  const files = entry.files && { ...entry.files, ...Object.fromEntries(namedWithStar) };
  const filter = { ...filterOf(entry), files, filesVersion: entry.filesVersion, shipped: entry.shipped };
  const treeUnder = async (treeRules: TreeRules) =>
    (await filterContent({ ...context, warn: () => {} }, origin.name, fetched, filter, treeRules)).tree;
  const tree = await canonicalTree(
    context.scratchRepo,
    await treeUnder({ carriesNearestLicences: hasNearestLicences(entry) }),
  );
  if (tree === entry.tree) return tree;
  // What the first release locked stays as it is, odd modes included.
  const firstReleaseTree = await orFailure(treeUnder({ isFirstRelease: true }));
  return firstReleaseTree === entry.tree ? entry.tree : tree;
}
