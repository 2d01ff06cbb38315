import { isLegalFile } from '../content/filter-tree.js';
import { editTree, MODE, readTree } from '../git/plumbing/trees.js';
import { heldPin } from '../resolve/choose-pin.js';
import type { SourceContext } from '../sources/source.js';
import { canonicalEntry, type LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { fromRaw } from '../support/paths.js';
import { redact } from '../support/text.js';
import { parseTag } from '../versions/parse-tag.js';
import { closestCommit } from './closest.js';
import { entryAtCommit, freshEntry, isForeign, releasesOf } from './entry-for.js';
import type { Found, Settings } from './found.js';

/** A found package, with its final manifest entry, its lock entry, and the tree that its folder ends with. */
export interface Adopted extends Found {
  entry: LockEntry;
  result: string;
}

export interface BaseContext extends SourceContext {
  /** Reads a package as the manifest would, so that the lock is made to fit it. */
  specOf(found: Found): PackageSpec;
}

function withSettings(found: Found, settings: Settings): Found {
  return { ...found, settings: { ...found.settings, ...settings } };
}

function pinnedTo(name: string): Settings {
  return parseTag(name) ? { version: name } : { ref: name };
}

async function baseInGit(context: BaseContext, given: Found, folder: string | undefined): Promise<[Found, LockEntry]> {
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
  // Only upstream can tell whether a bare subtree is at a release, and so what it should follow.
  if (found.tree && found.hasNoUpdatePolicy && releases instanceof EspalierError) throw releases;
  if (found.tree && found.commit && (await isForeign(context, context.specOf(found), found.commit)))
    found = { ...found, commit: undefined, tree: undefined };
  let commit = found.commit ?? refs?.tags.get(found.version ?? follows ?? '');
  if (!commit && releases instanceof EspalierError) throw releases;
  if (!commit && folder && !(releases instanceof EspalierError))
    commit = await closestCommit(context, releases, { tree: folder, subdir: context.specOf(found).filter.subdir });
  if (!commit) throw new EspalierError('no-match', 'nothing in its remote resembles the folder');
  const known = { ...found, commit, nearby: found.submodule?.gitDir ? [found.submodule.gitDir] : [] };
  const at = (each: Found) => entryAtCommit(context, context.specOf(each), known);
  let entry = await at(found);
  // Other tools leave an upstream's submodules out.
  const inlined = folder && entry.submodules === 'inline' && found.tool !== 'vendir';
  if (inlined) found = withSettings(found, { submodules: 'skip' });
  if (
    found.hasNoUpdatePolicy &&
    (entry.version === undefined || !heldPin(context.sources, { spec: context.specOf(found), locked: entry }))
  )
    found = withSettings(found, { update: 'unstable' });
  entry = await at(found);
  if (heldPin(context.sources, { spec: context.specOf(found), locked: entry })) return [found, entry];
  // The old tool's policy does not allow what is there, as when it has gone stale. What is there stays.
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

async function baseOfDownload(context: BaseContext, given: Found, folder: string): Promise<[Found, LockEntry]> {
  const spec = context.specOf(given);
  const { method, path } = spec;
  const { tree, version, file } = given;
  if (tree) return [given, canonicalEntry({ method, remote: redact(spec.remote), path, version, tree, file })];
  const download = (found: Found) =>
    freshEntry(context, { ...context.specOf(found), ...(version && { constraint: { kind: 'exact', text: version } }) });
  // vendir keeps an archive's lone top folder, which is stripped here.
  const first = await orFailure(download(given));
  const inner = spec.filter.subdir?.split('/').slice(1).join('/') || undefined;
  let found =
    first instanceof EspalierError && first.code === 'unknown-subdir' ? withSettings(given, { subdir: inner }) : given;
  const [lone, ...rest] = await readTree(context.scratchRepo, folder);
  const wrapped =
    !(first instanceof EspalierError) &&
    lone?.[1].mode === MODE.tree &&
    rest.length === 0 &&
    !(await readTree(context.scratchRepo, first.tree)).has(lone[0]);
  if (wrapped) found = { ...found, path: `${found.path}/${fromRaw(lone[0])}` };
  return [found, await download(found)];
}

/** Works out a found package's pristine base, so that its edits are known as edits. `treeAt` reads a folder at HEAD. */
export async function findBaseVersion(
  context: BaseContext,
  given: Found,
  treeAt: (path: string) => Promise<string | undefined>,
): Promise<Adopted> {
  const { scratchRepo } = context;
  const run = async (each: Found) =>
    context.sources[each.settings.method].isRepository
      ? baseInGit(context, each, await treeAt(each.path))
      : baseOfDownload(context, each, present(await treeAt(each.path), "the package's folder"));
  let [found, entry] = await run(given);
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
  // A licence file that our filters would add, and the old tool left out, must not look like a deletion.
  const held = await readTree(scratchRepo, folder);
  const filtered = entry.subdir ?? entry.include ?? entry.exclude;
  const absent = filtered
    ? [...(await readTree(scratchRepo, entry.tree)).keys()].filter((name) => isLegalFile(name) && !held.has(name))
    : [];
  if (absent.length > 0)
    [found, entry] = await run(
      withSettings(found, { exclude: [...(entry.exclude ?? []), ...absent.map((name) => `/${name}`)] }),
    );
  return { ...found, entry, result: bookkeeping ? await editTree(scratchRepo, folder, [[bookkeeping, null]]) : folder };
}
