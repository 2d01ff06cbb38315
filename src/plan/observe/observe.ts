import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { type IndexEntry, listIndex, stagedPaths } from '../../git/host/index-file.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import { entriesOfTree } from '../../git/plumbing/trees.js';
import { fromRoot, lockedFootprint } from '../../state/check-values.js';
import { type Lock, type LockEntry, sameEntry } from '../../state/lock/lock.js';
import { lstatIfPresent } from '../../support/files.js';
import { ancestors, onDisk, type RawPath, toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { Installed } from '../decide/plan-changes.js';
import { asLocked } from '../decide/plan-changes.js';
import { ABSENT, standingOf } from '../standing.js';
import { lockedFiles, readableLock } from './lock-at.js';

export interface Observed {
  installed: Map<string, Installed>;
  /** The lock that the next commit builds on: the work tree's, less the changes that are only staged. */
  committedLock: Lock;
}

/** Build output that is left in an emptied folder does not make the package present. `expected` are the folder's own names. */
function holdsSomething(root: string, path: string, expected: RawPath[] | undefined): boolean {
  const stats = lstatIfPresent(join(root, path));
  if (!stats?.isDirectory()) return stats !== undefined;
  if (!expected) return readdirSync(join(root, path)).length > 0;
  // The disk is asked for each name, since its own listing may spell them otherwise.
  return expected.some((name) => lstatIfPresent(onDisk(join(root, path), name)));
}

/**
 * Finds each package in HEAD and on disk, at the place that the lock gives. It reads no history, and starts one git for
 * all.
 */
export function observe(context: PlanContext): Promise<Observed> {
  const { host, project } = context;
  const head = context.head.commit;
  const { lock, folder, root } = project;
  const footprintOf = (...entries: LockEntry[]) => lockedFootprint(folder, entries);
  let skipped: Promise<Set<string>> | undefined;
  const withFolders = (entries: IndexEntry[]) =>
    new Set(entries.flatMap(({ path, skipped }) => (skipped ? [path, ...ancestors(path)] : [])));
  const isOnDisk = async (paths: string[], expected?: RawPath[]) => {
    if (paths.some((path) => holdsSomething(root, path, expected))) return true;
    // Outside a sparse checkout, files are absent but not missing.
    skipped ??= listIndex(host).then(withFolders);
    const known = await skipped;
    return paths.some((path) => known.has(toRaw(path)));
  };
  let staged: Promise<string[]> | undefined;
  const hasStagedFiles = async (...entries: LockEntry[]) => {
    const footprint = footprintOf(...entries);
    staged ??= stagedPaths(host);
    return (await staged).some((path) => footprint.contains(path));
  };

  return withReader(host, async (reader) => {
    const bytes = head ? (await reader.read(`${head}:${project.lockPath}`))?.content : undefined;
    const isSame = bytes && project.lockBytes?.equals(bytes);
    let headLock: Lock = new Map();
    if (bytes) headLock = isSame ? lock : (readableLock(bytes, project) ?? lock);
    const committedLock = new Map(headLock);
    const found = [...lock].map(async ([name, wanted]): Promise<[string, Installed]> => {
      const inHead = headLock.get(name);
      const isChanged = inHead !== undefined && !sameEntry(wanted, inHead);
      const isStaged = isChanged && (await hasStagedFiles(wanted, inHead));
      // A lock that was changed without its files says what is wanted. What is there is what HEAD's lock says.
      const isOnlyWanted = isChanged && !isStaged && (inHead.tree !== wanted.tree || inHead.path !== wanted.path);
      const entry = isOnlyWanted ? inHead : wanted;
      const path = fromRoot(folder, entry.path);
      const { paths } = footprintOf(entry);
      const object = head && !entry.shared ? await reader.read(`${head}:${path}`) : undefined;
      const folderInHead = object?.type === 'tree' ? { path, tree: object.id } : undefined;
      const committed = entry.shared ? await lockedFiles(context, head, entry) : folderInHead;
      if (committed && !inHead) {
        // Its key was renamed in the lock, or the lock was never committed.
        for (const [other, old] of headLock)
          if (!lock.has(other) && footprintOf(old).paths.join() === paths.join()) committedLock.delete(other);
        committedLock.set(name, entry);
      }
      if (isStaged || (!committed && !inHead && (await isOnDisk(paths))))
        return [name, asLocked(entry, { kind: 'staged', committed, folder: path })];
      if (!committed) return [name, asLocked(entry, ABSENT)];
      const isThere = await isOnDisk(paths, object && [...entriesOfTree(object).keys()]);
      return [name, asLocked(entry, isThere ? standingOf(committed) : { kind: 'deleted', committed })];
    });
    return { installed: new Map(await Promise.all(found)), committedLock };
  });
}
