import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type IndexEntry, listIndex, stagedPaths, underAny } from '../../git/host/index-file.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import { placedAt, placedIn } from '../../git/plumbing/placed.js';
import { fromRoot, ownedPaths } from '../../state/check-values.js';
import { type Lock, sameEntry } from '../../state/lock/lock.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import { type Project, sourceOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { lstatIfPresent } from '../../support/files.js';
import { ancestors, fromRaw, joinPath, overlaps, toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';

export interface Observed {
  installed: Map<string, Installed>;
  /** The lock that the next commit builds on: the work tree's, less the changes that are only staged. */
  committedLock: Lock;
}

/** Build output that is left in an emptied folder does not make the package present. */
function holdsSomething(root: string, path: string, expected: Buffer | undefined): boolean {
  const stats = lstatIfPresent(join(root, path));
  if (!stats?.isDirectory()) return stats !== undefined;
  return readdirSync(join(root, path)).some((name) => expected?.includes(` ${name}\0`) ?? true);
}

function readCommittedLock(project: Project, bytes: Buffer | undefined): Lock {
  if (bytes && project.lockBytes?.equals(bytes)) return project.lock;
  try {
    return parseLock(bytes, sourceOf(project, project.lockPath));
  } catch (error) {
    if (error instanceof EspalierError) return project.lock;
    throw error;
  }
}

/** Finds each locked package in HEAD and on disk. It reads no history, and starts one git however many there are. */
export function observe({ host, scratchRepo, project, head: { commit: head } }: PlanContext): Promise<Observed> {
  const { lock, manifest, folder, root } = project;
  const lockedPaths = [...lock.values()].flatMap((entry) => ownedPaths(folder, entry));
  let index: Promise<IndexEntry[]> | undefined;
  let sparseFolders: Promise<Set<string>> | undefined;
  // Outside a sparse checkout, a folder is absent but not missing.
  const isPresent = async (path: string, expected?: Buffer) => {
    if (holdsSomething(root, path, expected)) return true;
    index ??= listIndex(host);
    sparseFolders ??= index.then(
      (entries) => new Set(entries.flatMap((entry) => (entry.skipped ? ancestors(entry.path) : []))),
    );
    return (await sparseFolders).has(toRaw(path));
  };
  const holdsOwnFiles = async (path: string, owned: string[]) => {
    const files = owned.map((file) => joinPath(path, file));
    if (files.some((file) => lstatIfPresent(join(root, file)))) return true;
    index ??= listIndex(host);
    return (await index).some((entry) => entry.skipped && files.includes(fromRaw(entry.path)));
  };
  let staged: Promise<string[]> | undefined;
  const hasStagedFiles = async (paths: string[]) => {
    staged ??= stagedPaths(host);
    return (await staged).some(underAny(paths.map(toRaw)));
  };

  return withReader(host, async (reader) => {
    const headLock = readCommittedLock(
      project,
      head ? (await reader.read(`${head}:${project.lockPath}`))?.content : undefined,
    );
    const committedLock = new Map(headLock);
    const found = [...lock].map(async ([name, wanted]): Promise<[string, Installed]> => {
      const inHead = headLock.get(name);
      const uncommitted = !sameEntry(wanted, inHead);
      const isStaged =
        uncommitted &&
        inHead !== undefined &&
        (await hasStagedFiles([wanted, inHead].flatMap((each) => ownedPaths(folder, each))));
      // A lock that was changed without its files says what is wanted. What is there is what HEAD's lock says.
      const entry =
        inHead && uncommitted && !isStaged && (inHead.tree !== wanted.tree || inHead.path !== wanted.path)
          ? inHead
          : wanted;
      const path = fromRoot(folder, entry.path);
      const { owned } = entry;
      const object = head && !owned ? await reader.read(`${head}:${path}`) : undefined;
      const folderInHead = object?.type === 'tree' ? { path, tree: object.id } : undefined;
      const committed = owned ? await placedIn(scratchRepo, head, path, owned) : folderInHead;
      if (committed && !inHead) {
        // Its key was renamed in the lock, or the lock was never committed.
        for (const [other, old] of headLock)
          if (!lock.has(other) && ownedPaths(folder, old).join() === ownedPaths(folder, entry).join())
            committedLock.delete(other);
        committedLock.set(name, entry);
      }
      if (isStaged) return [name, { entry, committed, checkout: path, staged: true }];
      const isThere = () => (owned ? holdsOwnFiles(path, owned) : isPresent(path, committed && object?.content));
      if ((committed || !inHead) && (await isThere())) return [name, { entry, committed, checkout: path }];
      // The folder is gone. If the manifest's new path holds files, the user has moved it there.
      const declared = fromRoot(folder, manifest.packages.get(name)?.path ?? entry.path);
      if (owned) {
        const isMoved = declared !== path && (await holdsOwnFiles(declared, owned));
        const moved = isMoved ? (committed ?? (await placedIn(scratchRepo, head, declared, owned))) : undefined;
        return [name, moved ? { entry, committed: moved, checkout: declared } : { entry, committed }];
      }
      const candidate = declared !== path && !lockedPaths.some((other) => other !== path && overlaps(other, declared));
      if (!candidate || !(await isPresent(declared))) return [name, { entry, committed }];
      const moved = committed ?? (await placedAt(reader, head, declared));
      return [name, { entry, committed: moved, checkout: moved && declared }];
    });
    return { installed: new Map(await Promise.all(found)), committedLock };
  });
}
