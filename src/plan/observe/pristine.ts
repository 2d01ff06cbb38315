import { upstreamTree } from '../../content/build-content.js';
import { walkHistory } from '../../git/host/host-history.js';
import { fetchHostTrees } from '../../git/host/partial-clone.js';
import { undoPatch } from '../../git/plumbing/patches.js';
import { runGit } from '../../git/plumbing/run-git.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { editTree, listFiles } from '../../git/plumbing/trees.js';
import { originOf } from '../../sources/origin.js';
import type { Pristine, PristineRequest, PristineStore } from '../../sources/pristine-store.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { remember } from '../../support/collections.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { PlanContext } from '../context.js';
import { lockAt, lockedFiles } from './lock-at.js';
import { orphanedPatches, PATCH_HEADER, patchPath } from './patch-files.js';

/** How many versions of a patch file are tried. The newest fits, unless a merge or a person has spoilt it. */
const MAX_VERSIONS = 10;

/** Makes sure that trees of the host's own commits are whole. Only a partial clone has anything to fetch. */
export function fetchOwnTrees({ upstreams, scratchRepo }: PlanContext, trees: (string | undefined)[]): Promise<void> {
  return fetchHostTrees(
    upstreams.transport,
    scratchRepo,
    trees.flatMap((tree) => tree ?? []),
  );
}

/** The patch as it was written, which a filter of the host's may have turned into something else. */
async function readPatch(
  { scratchRepo, host }: PlanContext,
  commit: string,
  path: string,
): Promise<Buffer | undefined> {
  const blob = await scratchRepo.info(`${commit}:${path}`);
  if (blob?.type !== 'blob') return undefined;
  const stored = await scratchRepo.read(blob.id);
  if (stored.includes(PATCH_HEADER)) return stored;
  const smudged = await runGit(host, ['cat-file', '--filters', `--path=${path}`, blob.id], { accept: [128] });
  return smudged.code === 0 ? smudged.stdout : stored;
}

/** Whether the patch in a commit, undone on the package's files in that commit, gives the tree. */
async function patchGives(context: PlanContext, commit: string, path: string, pristine: string): Promise<boolean> {
  const patch = await readPatch(context, commit, path);
  if (!patch) return false;
  for (const entry of (await lockAt(context, commit))?.values() ?? []) {
    const place = entry.tree === pristine && (await lockedFiles(context, commit, entry));
    if (!place) continue;
    await orFailure(fetchOwnTrees(context, [place.tree]));
    if ((await undoPatch(context.scratchRepo, place.tree, patch)) === pristine) return true;
  }
  return false;
}

/**
 * Tries to rebuild a pristine tree by undoing a patch file, and says whether that worked. The result may be only an
 * outline.
 */
async function fromRepository(context: PlanContext, name: string, tree: string, commit: string): Promise<boolean> {
  const lock = await lockAt(context, commit);
  if (!lock || ![...lock.values()].some((entry) => entry.tree === tree)) return false;
  // A package whose key was renamed has its patch under the old name.
  for (const path of [patchPath(context.project, name), ...(await orphanedPatches(context, commit, lock))]) {
    if (await patchGives(context, commit, path, tree)) return true;
    // The files have been edited since, so go back to where the patch was written.
    for await (const { id } of walkHistory(context.host, commit, [`--max-count=${MAX_VERSIONS}`], [path]))
      if (id !== commit && (await patchGives(context, id, path, tree))) return true;
  }
  await orFailure(fetchOwnTrees(context, [tree]));
  return false;
}

async function fromUpstream(context: PlanContext, name: string, entry: LockEntry, remotes: string[]) {
  const tree = await upstreamTree(context, entry, { name, remotes });
  if (tree === entry.tree) return;
  throw new EspalierError(
    'tree-mismatch',
    `the lock names the tree ${entry.tree}, but upstream's content gives ${tree}`,
    ['The lock or the plan was edited. Restore it from git, or make the plan again.'],
  );
}

/** A stand-in is like no other file, so a merge sees any version of the file that upstream has as a change to it. */
async function withStandIns({ scratchRepo }: PlanContext, tree: string) {
  const files = await listFiles(scratchRepo, tree);
  const atHand = await Promise.all(files.map(({ id }) => scratchRepo.info(id)));
  const edits = files
    .filter((_, index) => !atHand[index])
    .map(({ path, mode, id }): TreeEdit => [path, { mode, id: scratchRepo.write('blob', Buffer.from(`${id}\n`)) }]);
  return { tree: await editTree(scratchRepo, tree, edits), standIns: edits.map(([path]) => path) };
}

/**
 * The context with a store of pristine trees. The store looks in the objects at hand, then undoes the patch file, then
 * asks a partial clone's own remote, then the cache, then upstream. It tries each once in a run.
 */
export function withPristineStore(given: Omit<PlanContext, 'pristine'>): PlanContext {
  const outlines = new Set<string>();
  const attempts = new Map<string, Promise<unknown>>();
  const find = async (name: string, entry: LockEntry, request: PristineRequest): Promise<Pristine> => {
    const { tree } = entry;
    const { reach, commit = context.head.commit } = request;
    const { remotes = originOf(name, entry, context.project.manifest.packages.get(name)).remotes } = request;
    const isWhole = () => context.scratchRepo.hasWholeTree(tree);
    if (await isWhole()) return { kind: 'whole', tree };
    const inRepository = commit && (() => fromRepository(context, name, tree, commit));
    if (inRepository && (await remember(attempts, `${tree} ${commit}`, inRepository))) outlines.add(tree);
    const upstream = () => orFailure(fromUpstream(context, name, entry, remotes));
    const asksUpstream = reach === 'upstream' && !(await isWhole());
    const outcome = asksUpstream && (await remember(attempts, `${tree} ${entry.commit} ${remotes}`, upstream));
    if (await isWhole()) return { kind: 'whole', tree };
    const failure = outcome instanceof EspalierError ? outcome : undefined;
    if (!outlines.has(tree)) return { kind: 'missing', tree: undefined, failure };
    return { kind: 'outline', ...(await withStandIns(context, tree)), failure };
  };
  const pristine: PristineStore = { find };
  const context = { ...given, pristine };
  return context;
}
