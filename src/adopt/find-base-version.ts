import { pathMapOf } from '../content/path-map.js';
import { parseGitmodules } from '../git/plumbing/gitmodules.js';
import { partOfTree } from '../git/plumbing/placed.js';
import { editTree, entryAt, folderAt, listFiles, MODE, readTree } from '../git/plumbing/trees.js';
import { heldPin } from '../resolve/choose-pin.js';
import type { GitReleases } from '../sources/git/releases.js';
import { canonicalEntry, type LockEntry } from '../state/lock/lock.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { isLegalFile } from '../support/legal-files.js';
import { ancestors, fromRaw, toRaw } from '../support/paths.js';
import { redact, shortId } from '../support/text.js';
import { parseTag } from '../versions/parse-tag.js';
import { adoptCopy } from './adopt-copy.js';
import type { KnownCommit } from './entry-for.js';
import { entryAtCommit, freshEntry, isUnknownUpstream, releasesOf, sideBranchOf } from './entry-for.js';
import { findBase } from './find-base.js';
import type { Adopted, BaseContext, FoundPackage, Settings } from './found.js';
import { warnOfReverts } from './match/search-upstream.js';

function withSettings(found: FoundPackage, settings: Settings): FoundPackage {
  return { ...found, settings: { ...found.settings, ...settings } };
}

function pinnedTo(name: string): Settings {
  return parseTag(name) ? { version: name } : { ref: name };
}

/**
 * The commit that the old tool recorded, unless the files are exactly those of another commit. With no record, it is
 * the likeliest commit.
 */
async function commitOfFolder(context: BaseContext, found: FoundPackage, folder: string, recorded: string | undefined) {
  const { scratchRepo } = context;
  const tree = found.bookkeeping ? await editTree(scratchRepo, folder, [[found.bookkeeping, null]]) : folder;
  // Other tools leave an upstream's submodules out.
  const spec = context.specOf(withSettings(found, { submodules: 'skip' }));
  const entry = recorded && (await orFailure(entryAtCommit(context, spec, { commit: recorded })));
  if (entry instanceof EspalierError) return recorded;
  const { base, match } = await findBase(context, { spec, tree, recorded: entry ? [entry] : [] });
  warnOfReverts(context, found.name, base, match);
  return base.commit;
}

/** Whether the folder has files where upstream has a submodule. */
async function holdsSubmodules(
  context: BaseContext,
  found: FoundPackage,
  known: KnownCommit,
  folder: string,
): Promise<boolean> {
  const { scratchRepo } = context;
  const whole = await entryAtCommit(context, { ...context.specOf(found), filter: { submodules: 'skip' } }, known);
  const declaration = await entryAt(scratchRepo, whole.tree, '.gitmodules');
  const modules = declaration ? await parseGitmodules(scratchRepo.repo, await scratchRepo.read(declaration.id)) : [];
  const map = pathMapOf(context.specOf(found).filter);
  const places = modules.flatMap(({ path }) => map.toVendored(toRaw(path)) ?? []);
  const folders = await Promise.all(places.map((place) => folderAt(scratchRepo, folder, place)));
  return places.length === 0 || folders.some(Boolean);
}

async function policyForTip(releases: GitReleases | EspalierError, commit: string): Promise<Settings> {
  const branch = releases instanceof EspalierError ? undefined : await orFailure(sideBranchOf(releases, commit));
  return typeof branch === 'string' ? { branch } : { update: 'unstable' };
}

async function baseInGit(
  context: BaseContext,
  given: FoundPackage,
  folder: string | undefined,
): Promise<[FoundPackage, LockEntry]> {
  const releases = await orFailure(releasesOf(context, context.specOf(given)));
  const refs = releases instanceof EspalierError ? undefined : releases.refs;
  const { follows } = given;
  let found = given;
  if (follows) {
    const isBranch = refs ? refs.branches.has(follows) : !parseTag(follows) && !/^[0-9a-f]{7,40}$/.test(follows);
    found = {
      ...withSettings(found, isBranch ? { branch: follows } : pinnedTo(follows)),
      version: found.version ?? (!refs && parseTag(follows) ? follows : undefined),
    };
  }
  // Only upstream can tell whether a subtree with no policy is at a release, and so what it should follow.
  if (found.isFromTrailer && found.hasNoUpdatePolicy && releases instanceof EspalierError) throw releases;
  if (found.isFromTrailer && found.commit && (await isUnknownUpstream(context, context.specOf(found), found.commit))) {
    const message = `its recorded commit ${shortId(found.commit)} is on no branch or tag of upstream, so the closest version is the base, and the rest counts as your edits`;
    context.warn({ code: 'commit-missing', package: found.name, message });
    found = { ...found, commit: undefined };
  }
  const tag = found.version ?? follows;
  let commit = found.commit ?? (tag === undefined ? undefined : refs?.tags.get(tag));
  if (!commit && releases instanceof EspalierError) throw releases;
  if (folder && !(releases instanceof EspalierError)) {
    const chosen = await commitOfFolder(context, found, folder, commit);
    if (chosen !== commit) found = { ...found, version: undefined };
    commit = chosen;
  }
  if (!commit) throw new EspalierError('no-match', 'nothing in its remote resembles the folder');
  const known = { ...found, commit, nearby: found.submodule?.gitDir ? [found.submodule.gitDir] : [] };
  const at = (each: FoundPackage) => entryAtCommit(context, context.specOf(each), known);
  if (folder && !(await holdsSubmodules(context, found, known, folder)))
    found = withSettings(found, { submodules: 'skip' });
  let entry = await at(found);
  const policyAllows = (locked: LockEntry) => heldPin(context.sources, { spec: context.specOf(found), locked });
  if (found.hasNoUpdatePolicy && (entry.version === undefined || !policyAllows(entry)))
    found = withSettings(found, await policyForTip(releases, commit));
  entry = await at(found);
  if (policyAllows(entry)) return [found, entry];
  // The old tool's policy does not allow the vendored version, as when the policy has gone stale. So pin that version.
  found = withSettings(found, {
    version: undefined,
    branch: undefined,
    update: undefined,
    ref: undefined,
    ...(entry.version ? pinnedTo(entry.version) : { ref: commit }),
  });
  context.warn({
    code: 'pinned',
    package: found.name,
    message: `it is pinned to ${entry.version ?? commit}, which its old policy would not have chosen`,
  });
  return [found, await at(found)];
}

/**
 * Some archives drop old releases, and a plain address changes its content. Then only the subtree's squash commit has
 * the base.
 */
function baseOfSquash(
  context: BaseContext,
  found: FoundPackage & { tree: string },
  download: LockEntry | EspalierError,
): LockEntry {
  const { name, tree, version, file } = found;
  const { method, remote, path } = context.specOf(found);
  const isAnswered = !(download instanceof EspalierError);
  if (isAnswered && (download.tree === tree || !context.sources[method].versionIsLabel)) return download;
  const cause = isAnswered ? 'its address now gives other files' : download.message;
  const message = `upstream cannot confirm the base that its squash commit holds: ${cause}`;
  context.warn({ code: 'remote-unchecked', package: name, message });
  return canonicalEntry({ method, remote: redact(remote), path, version, tree, file });
}

async function baseOfDownload(
  context: BaseContext,
  given: FoundPackage,
  folder: string,
): Promise<[FoundPackage, LockEntry]> {
  const spec = context.specOf(given);
  const { tree, version } = given;
  const download = (found: FoundPackage) =>
    freshEntry(context, { ...context.specOf(found), ...(version && { constraint: { kind: 'exact', text: version } }) });
  if (tree) return [given, baseOfSquash(context, { ...given, tree }, await orFailure(download(given)))];
  // vendir keeps an archive's lone top folder, which is stripped here. Its paths and patterns start with it.
  const whole = await download(withSettings(given, { subdir: undefined, include: undefined, exclude: undefined }));
  const top = await readTree(context.scratchRepo, whole.tree);
  const { subdir, include, exclude } = spec.filter;
  const startsAbove = (written: string) =>
    /^\/?[^/*]+(\/|$)/.test(written) && !top.has(toRaw(written.replace(/^\//, '').replace(/\/.*/, '')));
  const [lone, ...rest] = await readTree(context.scratchRepo, folder);
  const isWrapped =
    !subdir && !spec.filter.shared && lone?.[1].mode === MODE.tree && rest.length === 0 && !top.has(lone[0]);
  const stripped = (patterns: string[] | undefined) =>
    isWrapped
      ? patterns?.map((pattern) => (pattern.startsWith('/**') ? pattern : pattern.replace(/^\/[^/]+(?=\/)/, '')))
      : patterns;
  const found = withSettings(isWrapped ? { ...given, path: `${given.path}/${fromRaw(lone[0])}` } : given, {
    subdir: subdir && startsAbove(subdir) ? subdir.split('/').slice(1).join('/') || undefined : subdir,
    include: stripped(include),
    exclude: stripped(exclude),
  });
  return [found, await download(found)];
}

/** Makes a package of several parts, or of loose files, a shared one, and infers its mapping from its contents. */
async function withInferredMapping(
  context: BaseContext,
  found: FoundPackage,
  parts: string[],
  folder: string,
): Promise<FoundPackage> {
  const tree = present(
    await partOfTree(context.scratchRepo, folder, parts.map(toRaw), { folders: true }),
    "the package's files",
  );
  const { settings, entry } = await adoptCopy(context, {
    found,
    tree,
    version: found.commit ?? found.follows,
    shared: true,
  });
  const { subdir, include, exclude, files } = settings;
  return { ...withSettings(found, { subdir, include, exclude, files, shared: true }), commit: entry.commit };
}

/** Works out a found package's pristine base, so that its edits are known as edits. `treeAt` reads a folder at HEAD. */
export async function findBaseVersion(
  context: BaseContext,
  given: FoundPackage,
  treeAt: (path: string) => Promise<string | undefined>,
): Promise<Adopted> {
  const { scratchRepo } = context;
  const run = async (each: FoundPackage) =>
    context.sources[each.settings.method].isRepository
      ? baseInGit(context, each, each.settings.shared ? undefined : await treeAt(each.path))
      : baseOfDownload(context, each, present(await treeAt(each.path), "the package's folder"));
  if (given.isElsewhere) {
    const [found, entry] = await baseInGit(context, given, undefined);
    return { ...found, entry, result: entry.tree };
  }
  const unmappedParts = given.parts && !given.settings.shared ? given.parts : undefined;
  const mapped = unmappedParts
    ? await withInferredMapping(context, given, unmappedParts, present(await treeAt(given.path), 'the folder'))
    : given;
  let [found, entry] = await run(mapped);
  const { submodule, bookkeeping } = found;
  if (submodule) {
    const nearby = submodule.gitDir ? [submodule.gitDir] : [];
    const result =
      submodule.pinned === entry.commit
        ? entry.tree
        : (await entryAtCommit(context, context.specOf(found), { commit: submodule.pinned, nearby })).tree;
    return { ...found, entry, result };
  }
  const folder = present(await treeAt(found.path), "the package's folder");
  if (entry.owned) {
    const result = await partOfTree(scratchRepo, folder, entry.owned.map(toRaw));
    if (!result) throw new EspalierError('no-match', 'none of its files is there');
    return { ...found, entry, result };
  }
  // A licence file that our filters would add, and the old tool left out, must not look like a deletion.
  const held = new Set((await listFiles(scratchRepo, folder)).flatMap(({ path }) => [path, ...ancestors(path)]));
  const filtered = entry.subdir ?? entry.include ?? entry.exclude ?? entry.files;
  const atTop = filtered ? [...(await readTree(scratchRepo, entry.tree)).keys()].filter(isLegalFile) : [];
  const nearest = Object.keys(entry.licenseFiles ?? {});
  const absent = [...new Set([...atTop, ...nearest])].filter((path) => !held.has(toRaw(path)));
  if (absent.length > 0)
    [found, entry] = await run(
      withSettings(found, { exclude: [...(entry.exclude ?? []), ...absent.map((name) => `/${name}`)] }),
    );
  return { ...found, entry, result: bookkeeping ? await editTree(scratchRepo, folder, [[bookkeeping, null]]) : folder };
}
