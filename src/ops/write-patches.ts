import { join } from 'node:path';
import pLimit from 'p-limit';
import { type FileWrite, needsCommit } from '../apply/recipe.js';
import { WorkTree } from '../apply/work-tree.js';
import { type IndexEntry, listIndex } from '../git/index-file.js';
import { exactPatch } from '../git/patches.js';
import { objectId } from '../git/workbench.js';
import { cleanBlob } from '../git/write-commits.js';
import type { Step } from '../plan/step.js';
import { fromRoot } from '../state/check-values.js';
import type { Lock, LockEntry } from '../state/lock.js';
import { orFailure } from '../support/errors.js';
import { lstatIfPresent, readIfPresent } from '../support/files.js';
import { isWithin, toRaw } from '../support/paths.js';
import { sameText } from '../support/text.js';
import { PATCH_HEADER, patchedNames, patchPath } from './patch-files.js';
import { fetchOwnTrees, findPristineInHost } from './pristine.js';
import type { Session } from './session.js';

/** A package as a commit will leave it. One that goes has neither `entry` nor `tree`. */
export interface PatchSubject {
  name: string;
  entry?: LockEntry | null;
  tree?: string;
}

interface Patch {
  content: Buffer;
  blob: string;
}

function isEdited({ entry, tree }: PatchSubject): boolean {
  return Boolean(entry && tree && tree !== entry.tree);
}

async function renderPatch({ bench, host }: Session, path: string, pristine: string, edited: string): Promise<Patch> {
  const render = async (allBinary: boolean) => {
    const diff = await exactPatch(bench, pristine, edited, { allBinary });
    const content = Buffer.concat([Buffer.from(`${PATCH_HEADER}\n\n`), diff]);
    return { content, blob: await cleanBlob(host, bench, content, path) };
  };
  const readable = await render(false);
  // The host's rules for line ends or `$Id$` would change what the patch says.
  return readable.blob === objectId('blob', readable.content) ? readable : render(true);
}

function isBlocked({ project }: Session, lock: Lock, path: string): boolean {
  const disk = new WorkTree(project.root);
  return (
    disk.obstacle(toRaw(path)) !== undefined ||
    disk.stat(toRaw(path))?.isFile() === false ||
    [...lock.values()].some((entry) => isWithin(path, fromRoot(project.folder, entry.path)))
  );
}

async function writeFor(
  session: Session,
  subject: PatchSubject,
  { lock, index }: { lock: Lock; index: IndexEntry[] },
): Promise<FileWrite | undefined> {
  const { project, bench, head, warn } = session;
  const { name, entry, tree } = subject;
  const path = patchPath(project, name);
  const skip = (why: string) => {
    const message = `${path} is not written, because ${why}; merging your edits will then need upstream to keep this version`;
    if (isEdited(subject)) warn({ code: 'patch-not-written', package: name, message });
    return undefined;
  };
  if (isBlocked(session, lock, path)) return skip('a link, a file or a package is in its way');
  const indexed = index.filter((each) => each.path === toRaw(path));
  const conflicted = indexed.some(({ stage }) => stage > 0);
  let patch: Patch | undefined;
  if (entry && tree && isEdited(subject)) {
    const unfetched = await orFailure(fetchOwnTrees(session, [tree]));
    if (!unfetched && (await findPristineInHost(session, name, entry)))
      patch = await renderPatch(session, path, entry.tree, tree);
    else if (!conflicted) return undefined;
  }
  const before = readIfPresent(join(project.root, path));
  const committed = (await bench.info(`${head.commit}:${path}`))?.id;
  const isOurs = indexed.length > 0 || before === undefined || before.includes(PATCH_HEADER);
  if (!isOurs) return skip('a file of yours has that name');

  const rightInIndex = !conflicted && indexed[0]?.id === patch?.blob;
  const outsideSparseCheckout = !before && indexed[0]?.skipped;
  const rightOnDisk = outsideSparseCheckout || sameText(before, patch?.content);
  if (committed === patch?.blob && rightInIndex && rightOnDisk) return undefined;
  if (
    before &&
    !conflicted &&
    !rightOnDisk &&
    indexed[0] &&
    (await cleanBlob(session.host, bench, before, path)) !== indexed[0].id
  )
    warn({
      code: 'generated-edited',
      package: name,
      message: `${path} is generated, so its uncommitted changes are overwritten; edit the package instead`,
    });
  return { path, before, content: patch?.content, blob: patch?.blob, package: name };
}

/** The patch files to write or delete, so that each of these packages has one exactly if it is edited. */
export async function patchWrites(session: Session, subjects: PatchSubject[], lock: Lock): Promise<FileWrite[]> {
  if (subjects.length === 0) return [];
  const { host, head, project } = session;
  const committed = new Set(await patchedNames(session, head.commit));
  const concerned = subjects.filter(
    (subject) =>
      isEdited(subject) ||
      committed.has(subject.name) ||
      lstatIfPresent(join(project.root, patchPath(project, subject.name))),
  );
  if (concerned.length === 0) return [];
  const index = await listIndex(host);
  const limit = pLimit(session.runtime.jobs);
  const writes = await Promise.all(
    concerned.map((subject) => limit(() => writeFor(session, subject, { lock, index }))),
  );
  return writes.flatMap((write) => write ?? []);
}

/** The packages that these steps will commit. A patch never holds conflict markers. */
export function subjectsOf(steps: Step[], committedLock: Lock): PatchSubject[] {
  return steps
    .filter((step) => needsCommit(step, committedLock))
    .map(({ change, result, stages, withoutMarkers }) => ({
      name: change.name,
      entry: change.to,
      tree: stages.length > 0 ? withoutMarkers : result?.tree,
    }));
}
