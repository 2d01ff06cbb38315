import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Host } from '../git/host.js';
import { listIndex, underAny } from '../git/index-file.js';
import { type ObjectReader, withReader } from '../git/object-reader.js';
import type { Installed, Placed } from '../plan/plan-changes.js';
import { fromRoot } from '../state/check-values.js';
import { type Lock, sameEntry } from '../state/lock.js';
import { parseLock } from '../state/parse-lock.js';
import { type Project, sourceOf } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { ancestors, overlaps, toRaw } from '../support/paths.js';

export interface Observed {
  installed: Map<string, Installed>;
  /** The lock that the next commit builds on: the work tree's, less the changes that are only staged. */
  committedLock: Lock;
}

export async function placedAt(reader: ObjectReader, commit: string | null, path: string): Promise<Placed | undefined> {
  const object = commit ? await reader.info(`${commit}:${path}`) : undefined;
  return object?.type === 'tree' ? { path, tree: object.id } : undefined;
}

function holdsSomething(root: string, path: string): boolean {
  const stats = lstatIfPresent(join(root, path));
  return stats !== undefined && (!stats.isDirectory() || readdirSync(join(root, path)).length > 0);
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
export function observe(host: Host, project: Project, head: string | null): Promise<Observed> {
  const { lock, manifest, folder, root } = project;
  const lockedPaths = [...lock.values()].map(({ path }) => fromRoot(folder, path));
  let sparseFolders: Promise<Set<string>> | undefined;
  // Outside a sparse checkout, a folder is absent but not missing.
  const isPresent = async (path: string) => {
    if (holdsSomething(root, path)) return true;
    sparseFolders ??= listIndex(host).then((entries) => {
      const skipped = entries.filter((entry) => entry.skipped);
      return new Set(
        skipped
          .flatMap((entry) => ancestors(entry.path))
          .filter(
            underAny(
              [...lockedPaths, ...[...manifest.packages.values()].map((spec) => fromRoot(folder, spec.path))].map(
                toRaw,
              ),
            ),
          ),
      );
    });
    return (await sparseFolders).has(toRaw(path));
  };

  return withReader(host, async (reader) => {
    const headLock = readCommittedLock(
      project,
      head ? (await reader.read(`${head}:${project.lockPath}`))?.content : undefined,
    );
    const committedLock = new Map(headLock);
    const found = [...lock].map(async ([name, entry]): Promise<[string, Installed]> => {
      const path = fromRoot(folder, entry.path);
      const committed = await placedAt(reader, head, path);
      if (committed && !headLock.has(name)) committedLock.set(name, entry);
      const onlyStaged = !sameEntry(entry, headLock.get(name));
      if ((committed || onlyStaged) && (await isPresent(path))) return [name, { entry, committed, checkout: path }];
      // The folder is gone. If the manifest's new path holds files, the user has moved it there.
      const declared = fromRoot(folder, manifest.packages.get(name)?.path ?? entry.path);
      const candidate = declared !== path && !lockedPaths.some((other) => other !== path && overlaps(other, declared));
      if (!candidate || !(await isPresent(declared))) return [name, { entry, committed }];
      const moved = committed ?? (await placedAt(reader, head, declared));
      return [name, { entry, committed: moved, checkout: moved && declared }];
    });
    return { installed: new Map(await Promise.all(found)), committedLock };
  });
}
