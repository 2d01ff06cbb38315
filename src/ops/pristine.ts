import { walkHistory } from '../git/host-history.js';
import { fetchHostTrees } from '../git/partial-clone.js';
import { reversePatch } from '../git/patches.js';
import { runGit } from '../git/run-git.js';
import { obtainPristine } from '../sources/build-content.js';
import { originOf } from '../sources/origin.js';
import { fromRoot } from '../state/check-values.js';
import type { LockEntry } from '../state/lock.js';
import { orFailure } from '../support/errors.js';
import { lockAt } from './damaged-lock.js';
import { orphanedPatches, PATCH_HEADER, patchPath } from './patch-files.js';
import type { Session } from './session.js';

/** How many versions of a patch file are tried. The newest fits, unless a merge or a person has spoilt it. */
const MAX_VERSIONS = 10;

/** Makes sure that trees of the host's own commits are whole. Only a partial clone has anything to fetch. */
export function fetchOwnTrees({ upstreams, bench }: Session, trees: (string | undefined)[]): Promise<void> {
  return fetchHostTrees(
    upstreams.transport,
    bench,
    trees.flatMap((tree) => tree ?? []),
  );
}

/** The patch as it was written, which a filter of the host's may have turned into something else. */
async function readPatch({ bench, host }: Session, commit: string, path: string): Promise<Buffer | undefined> {
  const blob = await bench.info(`${commit}:${path}`);
  if (blob?.type !== 'blob') return undefined;
  const stored = await bench.read(blob.id);
  if (stored.includes(PATCH_HEADER)) return stored;
  const smudged = await runGit(host, ['cat-file', '--filters', `--path=${path}`, blob.id], { accept: [128] });
  return smudged.code === 0 ? smudged.stdout : stored;
}

/** Whether the patch in a commit, undone on the package's files in that commit, gives the tree. */
async function patchGives(session: Session, commit: string, path: string, pristine: string): Promise<boolean> {
  const { bench, project } = session;
  const patch = await readPatch(session, commit, path);
  const entries = [...((await lockAt(session, commit))?.values() ?? [])].filter(({ tree }) => tree === pristine);
  if (!patch) return false;
  for (const entry of entries) {
    const folder = await bench.info(`${commit}:${fromRoot(project.folder, entry.path)}`);
    if (folder?.type !== 'tree') continue;
    await orFailure(fetchOwnTrees(session, [folder.id]));
    if ((await reversePatch(bench, folder.id, patch)) === pristine) return true;
  }
  return false;
}

async function recoverFromPatch(session: Session, start: string, path: string, pristine: string): Promise<boolean> {
  if (await patchGives(session, start, path, pristine)) return true;
  // The files have been edited since, so go back to where the patch was written.
  for await (const { id } of walkHistory(session.host, start, [`--max-count=${MAX_VERSIONS}`], [path]))
    if (id !== start && (await patchGives(session, id, path, pristine))) return true;
  return false;
}

/**
 * Puts an entry's pristine tree in the workbench without asking upstream: from the host's objects, else from the
 * patch that `commit` carries, else from a partial clone's own remote. Says whether it is there.
 */
export async function findPristineInHost(
  session: Session,
  name: string,
  { tree }: LockEntry,
  commit = session.head.commit,
): Promise<boolean> {
  const { bench, project } = session;
  if (await bench.hasWholeTree(tree)) return true;
  const lock = commit ? await lockAt(session, commit) : undefined;
  if (!commit || !lock || ![...lock.values()].some((entry) => entry.tree === tree)) return false;
  // A package whose key was renamed has its patch under the old name.
  for (const path of [patchPath(project, name), ...(await orphanedPatches(session, commit, lock))])
    if (await recoverFromPatch(session, commit, path, tree)) return true;
  await orFailure(fetchOwnTrees(session, [tree]));
  return bench.hasWholeTree(tree);
}

/** Puts an entry's pristine tree in the workbench: from the host, else the cache, else a remote. */
export async function fetchPristine(session: Session, name: string, entry: LockEntry): Promise<void> {
  if (await findPristineInHost(session, name, entry)) return;
  await obtainPristine(session, entry, originOf(name, entry, session.project.manifest.packages.get(name)));
}
