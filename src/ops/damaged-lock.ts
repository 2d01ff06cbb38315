import { join } from 'node:path';
import { walkHistory } from '../git/host-history.js';
import { decodeText, findConflictMarker } from '../state/decode-text.js';
import type { Lock } from '../state/lock.js';
import { parseLock } from '../state/parse-lock.js';
import { type Layout, manifestOf, type Project, readLockBytes, sourceOf } from '../state/project.js';
import { codeOf } from '../support/errors.js';
import { readIfPresent } from '../support/files.js';
import { layoutIn, type Session, type Workspace } from './session.js';

/** `undefined` for a lock that is absent or cannot be read. One from a later release is still refused. */
export function readableLock(bytes: Buffer | undefined, layout: Layout): Lock | undefined {
  try {
    return bytes && parseLock(bytes, sourceOf(layout, layout.lockPath));
  } catch (error) {
    if (codeOf(error) === 'lock-invalid') return undefined;
    throw error;
  }
}

/** The two locks that a text with conflict markers holds. */
export function sidesOf(bytes: Buffer | undefined): Buffer[] {
  const text = bytes ? decodeText(bytes).text.replaceAll('\r\n', '\n') : '';
  const hunk = /^<{7}.*\n([\s\S]*?)(?:^\|{7}[\s\S]*?)?^={7}\n([\s\S]*?)^>{7}.*\n?/gm;
  return findConflictMarker(text) < 0 ? [] : ['$1', '$2'].map((side) => Buffer.from(text.replace(hunk, side)));
}

/** The lock in one of the host's commits, if it has one that can be read. */
export async function lockAt({ bench, project }: Session, commit: string): Promise<Lock | undefined> {
  const file = await bench.info(`${commit}:${project.lockPath}`);
  return readableLock(file && (await bench.read(file.id)), project);
}

/** The last lock that was committed and can be read. */
export async function lastGoodLock(session: Session): Promise<Lock[]> {
  const { host, head, project } = session;
  if (!head.commit) return [];
  for await (const { id } of walkHistory(host, head.commit, ['--max-count=20'], [project.lockPath])) {
    const lock = await lockAt(session, id);
    if (lock) return [lock];
  }
  return [];
}

/** The project, with an empty lock in place of one that cannot be read. */
export function readDamagedProject(workspace: Workspace): Project {
  const layout = layoutIn(workspace);
  const [manifestBytes, lockBytes] = [readIfPresent(join(layout.root, layout.manifestPath)), readLockBytes(layout)];
  const lock = readableLock(lockBytes, layout);
  const hints: Lock = lock ?? new Map(sidesOf(lockBytes).flatMap((side) => [...(readableLock(side, layout) ?? [])]));
  return {
    ...layout,
    manifestBytes,
    lockBytes,
    lock: lock ?? new Map(),
    lockDamaged: !lock,
    manifest: manifestOf(manifestBytes ?? Buffer.alloc(0), layout, hints),
  };
}
