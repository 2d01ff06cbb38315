import { obtainPristine } from '../../content/build-content.js';
import { walkHistory } from '../../git/host/host-history.js';
import { fetchHostTrees } from '../../git/host/partial-clone.js';
import { reversePatch } from '../../git/plumbing/patches.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { runGit } from '../../git/plumbing/run-git.js';
import { originOf } from '../../sources/origin.js';
import { fromRoot } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { orFailure } from '../../support/errors.js';
import type { PlanContext } from '../context.js';
import { lockAt } from './lock-at.js';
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
  const { scratchRepo, project } = context;
  const patch = await readPatch(context, commit, path);
  const entries = [...((await lockAt(context, commit))?.values() ?? [])].filter(({ tree }) => tree === pristine);
  if (!patch) return false;
  for (const entry of entries) {
    const place = await placedIn(scratchRepo, commit, fromRoot(project.folder, entry.path), entry.owned);
    if (!place) continue;
    await orFailure(fetchOwnTrees(context, [place.tree]));
    if ((await reversePatch(scratchRepo, place.tree, patch)) === pristine) return true;
  }
  return false;
}

async function recoverFromPatch(context: PlanContext, start: string, path: string, pristine: string): Promise<boolean> {
  if (await patchGives(context, start, path, pristine)) return true;
  // The files have been edited since, so go back to where the patch was written.
  for await (const { id } of walkHistory(context.host, start, [`--max-count=${MAX_VERSIONS}`], [path]))
    if (id !== start && (await patchGives(context, id, path, pristine))) return true;
  return false;
}

/**
 * Puts an entry's pristine tree in the scratch repository without asking upstream: from the host's objects, else from the
 * patch that `commit` carries, else from a partial clone's own remote. Says whether it is there.
 */
export async function findPristineInHost(
  context: PlanContext,
  name: string,
  { tree }: LockEntry,
  commit = context.head.commit,
): Promise<boolean> {
  const { scratchRepo, project } = context;
  if (await scratchRepo.hasWholeTree(tree)) return true;
  const lock = commit ? await lockAt(context, commit) : undefined;
  if (!commit || !lock || ![...lock.values()].some((entry) => entry.tree === tree)) return false;
  // A package whose key was renamed has its patch under the old name.
  for (const path of [patchPath(project, name), ...(await orphanedPatches(context, commit, lock))])
    if (await recoverFromPatch(context, commit, path, tree)) return true;
  await orFailure(fetchOwnTrees(context, [tree]));
  return scratchRepo.hasWholeTree(tree);
}

/** Puts an entry's pristine tree in the scratch repository: from the host, else the cache, else a remote. */
export async function fetchPristine(context: PlanContext, name: string, entry: LockEntry): Promise<void> {
  if (await findPristineInHost(context, name, entry)) return;
  await obtainPristine(context, entry, originOf(name, entry, context.project.manifest.packages.get(name)));
}
