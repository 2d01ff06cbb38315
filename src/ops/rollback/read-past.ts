import { posix } from 'node:path';
import { walkHistory } from '../../git/host/host-history.js';
import { entryAt, listFiles, MODE, rootTreeOf } from '../../git/plumbing/trees.js';
import { findInstalled } from '../../plan/observe/locate-packages.js';
import { lockAt, lockedFiles } from '../../plan/observe/lock-at.js';
import { HostSearch } from '../../plan/observe/search-host.js';
import { claimsOf, LOCK_FILE, lockedFootprint, otherManifestPath } from '../../state/check-values.js';
import type { Lock } from '../../state/lock/lock.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import type { Layout } from '../../state/project.js';
import { manifestOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { fromRaw, overlaps, toRaw } from '../../support/paths.js';
import { shortId } from '../../support/text.js';
import type { Session } from '../session.js';
import type { Snapshot } from './choose-rollback.js';

/** The vendoring state at a revision of the host. */
export interface Past extends Snapshot {
  hasLock: boolean;
  manifest: Buffer | undefined;
}

export function readableManifest(bytes: Buffer | undefined, layout: Layout, lock: Lock): Manifest | undefined {
  try {
    return bytes && manifestOf(bytes, layout, lock);
  } catch (error) {
    if (error instanceof EspalierError) return undefined;
    throw error;
  }
}

/** Today's packages that `past` lacks, each with the first entry that it had after that revision. */
async function firstEntries(session: Session, past: Lock, commit: string | null): Promise<Lock> {
  const { host, head, project } = session;
  const entries = new Map([...project.lock].filter(([name]) => !past.has(name)));
  if (!commit || !head.commit || entries.size === 0) return entries;
  for await (const { id } of walkHistory(host, head.commit, ['--topo-order', `^${commit}`], [project.lockPath]))
    for (const [name, entry] of (await lockAt(session, id)) ?? []) if (entries.has(name)) entries.set(name, entry);
  return entries;
}

export async function readPast(session: Session, commit: string | null): Promise<Past> {
  const { scratchRepo, project } = session;
  const read = async (path: string) => {
    const file = commit ? await scratchRepo.info(`${commit}:${path}`) : undefined;
    return file && scratchRepo.read(file.id);
  };
  const lockBytes = await read(project.lockPath);
  const manifest = (await read(project.manifestPath)) ?? (await read(otherManifestPath(project.manifestPath)));
  const lock = parseLock(lockBytes, {
    file: `${project.lockPath} at ${shortId(commit ?? '')}`,
    folder: project.folder,
  });
  const root = await rootTreeOf(scratchRepo, commit);
  const search = new HostSearch(session, { root, commit, lock, manifest: readableManifest(manifest, project, lock) });
  const places: Snapshot['places'] = new Map();
  for (const [name, entry] of lock) {
    const locked = await lockedFiles(session, commit, entry);
    // At that revision, the files may have been moved and the lock not yet.
    const mayHaveMoved = () => entry.shared ?? search.describe(name, entry).isChanged;
    const isSure = locked && (locked.tree === entry.tree || !mayHaveMoved());
    const found = isSure
      ? undefined
      : await findInstalled(search, name, entry, { reach: 'repository', anywhere: true });
    places.set(name, found ? found.standing.committed : locked);
  }
  // Files that were adopted since were there before the lock knew them, and are not ours to remove.
  const claimed = claimsOf(lock, project.folder);
  for (const [name, entry] of await firstEntries(session, lock, commit)) {
    const { paths } = lockedFootprint(project.folder, [entry]);
    if (!paths.some((path) => claimed.some((claim) => overlaps(claim.path, path))))
      places.set(name, await lockedFiles(session, commit, entry));
  }
  return { lock, hasLock: lockBytes !== undefined, manifest, places };
}

/** A revision whose lock lay in another folder would otherwise look like one with no packages. */
export async function refuseIfMoved({ scratchRepo, head }: Session, commit: string): Promise<void> {
  const locksIn = async (revision: string | null) => {
    const files = await listFiles(scratchRepo, await rootTreeOf(scratchRepo, revision));
    return files.map(({ path }) => fromRaw(path)).filter((path) => posix.basename(path) === LOCK_FILE);
  };
  const [then, now] = await Promise.all([locksIn(commit), locksIn(head.commit)]);
  const moved = then.find((path) => !now.includes(path));
  if (moved === undefined) return;
  throw new EspalierError(
    'manifest-moved',
    `at ${shortId(commit)} the lock was ${moved}, and a rollback cannot cross that move`,
    ['Name a later revision, or revert the move with git first.'],
  );
}

export async function refuseIfSubmodule({ scratchRepo }: Session, commit: string, path: string): Promise<void> {
  const root = await rootTreeOf(scratchRepo, commit);
  if ((await entryAt(scratchRepo, root, toRaw(path)))?.mode !== MODE.gitlink) return;
  throw new EspalierError(
    'was-submodule',
    `at ${shortId(commit)} ${path} was a submodule, which a rollback cannot bring back`,
    ['Take the import back with "git revert", then run "git submodule update".'],
  );
}
