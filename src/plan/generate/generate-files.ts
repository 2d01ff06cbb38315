import { join, posix } from 'node:path';
import { codeLayoutOf } from '../../ecosystems/code-layout.js';
import type { FinalPackage } from '../../ecosystems/ecosystem.js';
import type { Host } from '../../git/host/host.js';
import { listIndex } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { objectId, type ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { libraryVersion } from '../../resolve/libraries/library-version.js';
import { fromRoot } from '../../state/check-values.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import { sameEntry } from '../../state/lock/lock.js';
import { orderByDependency } from '../../state/lock/order.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { EspalierError } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { present } from '../../support/invariants.js';
import { toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { Observed } from '../observe/observe.js';
import type { Step } from '../step.js';
import { lockAfter } from '../step.js';
import type { FileWrite } from './file-write.js';
import { patchSubjectsOf, patchWrites } from './write-patches.js';

/** A tracked file that a sparse checkout leaves off the disk is not missing. */
async function readOutsideSparseCheckout(
  host: Host,
  scratchRepo: ScratchRepo,
  path: string,
): Promise<Buffer | undefined> {
  const entry = (await listIndex(host)).find((each) => each.skipped && each.path === toRaw(path));
  return entry && scratchRepo.read(entry.id);
}

/** The ecosystem's loader, if it must change for the packages as the steps leave them. With `drop`, it is deleted. */
async function loaderWrites(
  { project, host, scratchRepo, head, warn, ecosystemOf }: PlanContext,
  { installed, committedLock }: Observed,
  steps: Step[],
  { manifest, drop }: { manifest: Manifest; drop: boolean },
): Promise<FileWrite[]> {
  const { loader, libraries } = await ecosystemOf(manifest);
  if (!loader) return [];
  const { root, folder } = project;
  const lock = lockAfter(project.lock, steps);
  const pathIn = (directory: string) => fromRoot(folder, posix.join(directory, loader.fileName));
  const path = pathIn(manifest.directory);
  const disk = new WorkTree(root);
  const read = (file: string) => (disk.stat(toRaw(file))?.isFile() ? readIfPresent(join(root, file)) : undefined);

  // When `directory` changes, the old loader lies beside the packages' old folders.
  const others = [...new Set([...project.lock.values()].map((entry) => pathIn(posix.dirname(entry.path))))].filter(
    (other) => other !== path,
  );
  const obsolete = (drop ? [...others, path] : others).flatMap((file) => {
    const before = read(file);
    return before && loader.isOurs(before.toString()) && steps.length > 0
      ? { path: file, before, content: undefined }
      : [];
  });
  const before = read(path);
  if (drop || (lock.size === 0 && !before)) return obsolete;
  const holdsUsersFile = () => disk.stat(toRaw(path)) && !loader.isOurs(before?.toString() ?? '');
  if (disk.obstacle(toRaw(path)) !== undefined || holdsUsersFile()) {
    throw new EspalierError(
      'path-blocked',
      `${path} cannot be generated: a link, or a file that Espalier did not write, is in the way`,
      ['Move it away, or choose another "directory".'],
    );
  }

  const results = new Map(steps.map(({ change, result }) => [change.name, result?.tree]));
  const packages = orderByDependency(lock.keys(), neighboursIn(lock)).map((name): FinalPackage => {
    const entry = present(lock.get(name), 'a locked package');
    const tree =
      results.get(name) ?? (sameEntry(entry, committedLock.get(name)) ? installed.get(name)?.tree : undefined);
    return {
      name,
      path: fromRoot(folder, entry.path),
      tree,
      version: entry.version,
      provided: Object.entries(entry.provides ?? {}).map(([library, { requires = {} }]) => ({
        library,
        version: libraries && libraryVersion(name, entry, library, libraries),
        requires,
      })),
      ...codeLayoutOf(manifest, name, entry),
    };
  });
  const previous = (before ?? (await readOutsideSparseCheckout(host, scratchRepo, path)))
    ?.toString()
    .replaceAll('\r\n', '\n');
  const text = await loader.generate(scratchRepo, { folder: posix.dirname(path), packages, previous });
  if (text === previous) return obsolete;
  const committed = await scratchRepo.info(`${head.commit}:${path}`);
  const hasStagedChanges =
    [...installed.values()].some(({ standing }) => standing.kind === 'staged') ||
    committedLock.size !== project.lock.size;
  const isCommitted = (bytes: Buffer) => objectId('blob', bytes) === committed?.id;
  const isEdited =
    before && committed && !isCommitted(before) && !isCommitted(Buffer.from(present(previous, 'the old loader')));
  if (isEdited && !hasStagedChanges)
    warn({
      code: 'generated-edited',
      message: `${path} is generated, so its uncommitted changes are overwritten; move them to a file of your own`,
    });
  return [...obsolete, { path, before, content: Buffer.from(text) }];
}

/** The generated files that must change for the packages as the steps leave them: patches of edits, and a loader. */
export async function generateFiles(
  context: PlanContext,
  observed: Observed,
  steps: Step[],
  options: { manifest: Manifest; drop: boolean },
): Promise<FileWrite[]> {
  const lock = lockAfter(context.project.lock, steps);
  return [
    ...(await patchWrites(context, patchSubjectsOf(steps, observed.committedLock), lock)),
    ...(await loaderWrites(context, observed, steps, options)),
  ];
}
