import { posix } from 'node:path';
import { walkHistory } from '../../git/host/host-history.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { entryAt, listFiles, MODE, rootTreeOf } from '../../git/plumbing/trees.js';
import { lockAt } from '../../plan/observe/lock-at.js';
import { claimsOf, fromRoot, LOCK_FILE, ownedPaths, twinOf } from '../../state/check-values.js';
import { decodeText, encodeText } from '../../state/decode-text.js';
import type { Lock } from '../../state/lock/lock.js';
import { parseLock } from '../../state/lock/parse-lock.js';
import { ManifestEditor } from '../../state/manifest/manifest-editor.js';
import { manifestOf, sourceOf } from '../../state/project.js';
import { EspalierError } from '../../support/errors.js';
import { fromRaw, overlaps, toRaw } from '../../support/paths.js';
import { shortId } from '../../support/text.js';
import type { Session } from '../session.js';

/** The vendoring state at a revision of the host. */
export interface Past {
  commit: string | null;
  lock: Lock;
  hasLock: boolean;
  manifest: Buffer | undefined;
  places: Map<string, Placed | undefined>;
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

export function readPast(session: Session, commit: string | null): Promise<Past> {
  const { host, scratchRepo, project } = session;
  return withReader(host, async (reader) => {
    const read = async (path: string) => (commit ? (await reader.read(`${commit}:${path}`))?.content : undefined);
    const readManifest = async () => (await read(project.manifestPath)) ?? read(twinOf(project.manifestPath));
    const [lockBytes, manifest] = await Promise.all([read(project.lockPath), readManifest()]);
    const lock = parseLock(lockBytes, {
      file: `${project.lockPath} at ${shortId(commit ?? '')}`,
      folder: project.folder,
    });
    const declared = (name: string) =>
      manifest ? manifestOf(manifest, project, lock).packages.get(name)?.path : undefined;
    const claimed = claimsOf(lock, project.folder);
    const isUnclaimed = (path: string) => !claimed.some((claim) => overlaps(claim.path, path));
    const places = await Promise.all(
      [...lock].map(async ([name, { path, owned }]) => {
        const at = (where: string) => placedIn(scratchRepo, commit, fromRoot(project.folder, where), owned);
        // At that revision, the folder may have been moved and the lock not yet.
        const place = (await at(path)) ?? (await at(declared(name) ?? path));
        const today = project.lock.get(name);
        if (place || !today) return [name, place] as const;
        // Or the manifest did not say so either, and the files lay where they do today.
        const moved = { ...today, owned: owned ?? today.owned };
        const isFree = ownedPaths(project.folder, moved).every(isUnclaimed);
        const folder = fromRoot(project.folder, moved.path);
        return [name, isFree ? await placedIn(scratchRepo, commit, folder, moved.owned) : undefined] as const;
      }),
    );
    // Files that were adopted since were there before the lock knew them, and are not ours to remove.
    const adopted = [...(await firstEntries(session, lock, commit))]
      .filter(([, entry]) => ownedPaths(project.folder, entry).every(isUnclaimed))
      .map(
        async ([name, { path, owned }]) =>
          [name, await placedIn(scratchRepo, commit, fromRoot(project.folder, path), owned)] as const,
      );
    places.push(...(await Promise.all(adopted)));
    return { commit, lock, hasLock: lockBytes !== undefined, manifest, places: new Map(places) };
  });
}

/** The manifest to return to, with the line ends that the work tree's copy has. */
export async function pastManifest(
  { host, head, project }: Session,
  past: Buffer | undefined,
  only: Set<string> | undefined,
): Promise<Buffer | undefined> {
  const current = project.manifestBytes ?? Buffer.alloc(0);
  const committed = (await withReader(host, (reader) => reader.read(`${head.commit}:${project.manifestPath}`)))
    ?.content;
  const overwrites = new EspalierError(
    'uncommitted-changes',
    `${project.manifestPath} has uncommitted changes, which the rollback would overwrite`,
    ['Commit, stash or discard them first.'],
  );
  if (only) {
    const { file } = sourceOf(project, project.manifestPath);
    const withEntriesOf = (source: Buffer = Buffer.alloc(0)) => {
      const [editor, other] = [new ManifestEditor(current, file), new ManifestEditor(source, file)];
      for (const name of only) {
        if (other.get(['packages', name]) === undefined) editor.removePackage(name);
        else editor.copyFrom(other, ['packages', name]);
      }
      return editor.bytes;
    };
    const restored = withEntriesOf(past);
    if (!restored.equals(current) && !withEntriesOf(committed).equals(current)) throw overwrites;
    return restored;
  }
  const plain = (bytes: Buffer) => decodeText(bytes).text.replaceAll('\r\n', '\n');
  if (!past || plain(past) === plain(current)) return undefined;
  if (!committed || plain(committed) !== plain(current)) throw overwrites;
  return committed.equals(current)
    ? past
    : encodeText({ ...decodeText(past), text: plain(past).replaceAll('\n', '\r\n') });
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
