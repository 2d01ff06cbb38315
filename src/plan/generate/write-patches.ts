import { join } from 'node:path';
import pLimit from 'p-limit';
import { findRenames } from '../../content/find-renames.js';
import { type IndexEntry, listIndex } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { cleanBlob } from '../../git/host/write-commits.js';
import { makePatch } from '../../git/plumbing/patches.js';
import { partOfTree } from '../../git/plumbing/placed.js';
import { objectId } from '../../git/plumbing/scratch-repo.js';
import { listFiles } from '../../git/plumbing/trees.js';
import { lockedFootprint } from '../../state/check-values.js';
import type { Lock, LockEntry } from '../../state/lock/lock.js';
import { orFailure } from '../../support/errors.js';
import { lstatIfPresent, readIfPresent } from '../../support/files.js';
import type { Footprint } from '../../support/footprint.js';
import { toRaw } from '../../support/paths.js';
import { sameText } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { PATCH_HEADER, patchedNames, patchPath } from '../observe/patch-files.js';
import { fetchOwnTrees } from '../observe/pristine.js';
import type { Step } from '../step.js';
import { needsCommit } from '../step.js';
import type { FileWrite } from './file-write.js';

/** A package as a commit will leave it. One that is removed has neither `entry` nor `tree`. */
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

async function renderPatch(
  { scratchRepo, host }: PlanContext,
  path: string,
  pristine: string,
  edited: string,
): Promise<Patch> {
  const before = await listFiles(scratchRepo, pristine);
  const renames = await findRenames(scratchRepo, before, await listFiles(scratchRepo, edited));
  const render = async (allBinary: boolean) => {
    const diff = await makePatch(scratchRepo, { from: pristine, to: edited, renames, allBinary });
    const content = Buffer.concat([Buffer.from(`${PATCH_HEADER}\n\n`), diff]);
    return { content, blob: await cleanBlob(host, scratchRepo, content, path) };
  };
  const readable = await render(false);
  // If the host's rules for line ends or `$Id$` would alter the patch when it is committed, it is written as binary.
  return readable.blob === objectId('blob', readable.content) ? readable : render(true);
}

function isBlocked({ project }: PlanContext, owned: Footprint, path: string): boolean {
  const disk = new WorkTree(project.root);
  return (
    disk.obstacle(toRaw(path)) !== undefined ||
    disk.stat(toRaw(path))?.isFile() === false ||
    owned.contains(toRaw(path))
  );
}

async function writeFor(
  context: PlanContext,
  subject: PatchSubject,
  { owned, index }: { owned: Footprint; index: IndexEntry[] },
): Promise<FileWrite | undefined> {
  const { project, scratchRepo, head, warn } = context;
  const { name, entry } = subject;
  // A file that upstream has dropped and the user has kept is no longer a shared package's.
  const tree =
    entry?.owned && subject.tree ? await partOfTree(scratchRepo, subject.tree, entry.owned.map(toRaw)) : subject.tree;
  const path = patchPath(project, name);
  const skip = (why: string) => {
    const message = `${path} is not written, because ${why}; merging your edits will then need upstream to keep this version`;
    if (isEdited(subject)) warn({ code: 'patch-not-written', package: name, message });
    return undefined;
  };
  if (isBlocked(context, owned, path)) return skip('a link, a file or a package is in its way');
  const indexed = index.filter((each) => each.path === toRaw(path));
  const conflicted = indexed.some(({ stage }) => stage > 0);
  let patch: Patch | undefined;
  if (entry && tree && tree !== entry.tree) {
    const fetchFailure = await orFailure(fetchOwnTrees(context, [tree]));
    if (!fetchFailure && (await context.pristine.find(name, entry, { reach: 'repository' })).kind !== 'missing')
      patch = await renderPatch(context, path, entry.tree, tree);
    else if (!conflicted) return undefined;
  }
  const before = readIfPresent(join(project.root, path));
  const committed = (await scratchRepo.info(`${head.commit}:${path}`))?.id;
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
    // Git leaves a file that has both kinds of line end as it is, which `cleanBlob` cannot know.
    objectId('blob', before) !== indexed[0].id &&
    (await cleanBlob(context.host, scratchRepo, before, path)) !== indexed[0].id
  )
    warn({
      code: 'generated-edited',
      package: name,
      message: `${path} is generated, so its uncommitted changes are overwritten; edit the package instead`,
    });
  return { path, before, content: patch?.content, blob: patch?.blob, package: name };
}

/** The patch files to write or delete, so that each of these packages has one exactly if it is edited. */
export async function patchWrites(context: PlanContext, subjects: PatchSubject[], lock: Lock): Promise<FileWrite[]> {
  if (subjects.length === 0) return [];
  const { host, head, project } = context;
  const committed = new Set(await patchedNames(context, head.commit));
  const concerned = subjects.filter(
    (subject) =>
      isEdited(subject) ||
      committed.has(subject.name) ||
      lstatIfPresent(join(project.root, patchPath(project, subject.name))),
  );
  if (concerned.length === 0) return [];
  const index = await listIndex(host);
  const owned = lockedFootprint(project.folder, [...lock.values()]);
  const limit = pLimit(context.runtime.jobs);
  const writes = await Promise.all(
    concerned.map((subject) => limit(() => writeFor(context, subject, { owned, index }))),
  );
  return writes.flatMap((write) => write ?? []);
}

/** The packages that these steps will commit. A patch never holds conflict markers. */
export function patchSubjectsOf(steps: Step[], committedLock: Lock): PatchSubject[] {
  return steps
    .filter((step) => needsCommit(step, committedLock))
    .map((step) => ({
      name: step.change.name,
      entry: step.change.to,
      tree: step.kind === 'conflict' ? step.withoutMarkers : step.result?.tree,
    }));
}
