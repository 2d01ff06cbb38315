import { posix } from 'node:path';
import { distancesFrom, findMovedFolder, sharesHeld } from '../adopt/find-moved.js';
import type { Observed } from '../apply/observe.js';
import { walkHistory } from '../git/host-history.js';
import { listIndex } from '../git/index-file.js';
import { type FileEntry, listFiles, rootTreeOf } from '../git/trees.js';
import { hasLocalEdits, type Installed } from '../plan/plan-changes.js';
import type { Step } from '../plan/step.js';
import { fromRoot } from '../state/check-values.js';
import { EspalierError } from '../support/errors.js';
import { overlaps, toRaw } from '../support/paths.js';
import { lockAt } from './damaged-lock.js';
import { findPristineInHost } from './pristine.js';
import type { Session } from './session.js';

/** A folder with less than this share of its package's files unchanged may hold something else. */
const RECOGNISABLE = 0.5;

function movedError({ project }: Session, { installed }: Observed, name: string, from: string, to: string) {
  const path = posix.relative(`/${project.folder}`, `/${to}`);
  const isTaken = [...installed].some(([other, { entry }]) => other !== name && overlaps(entry.path, path));
  return new EspalierError('folder-moved', `the lock has ${name} in ${from}, but its files are in ${to}`, [
    isTaken
      ? `Move the files back with "git mv"; or give each package a folder of its own, and name that as its "path" in the manifest.`
      : `To keep it there: espalier set ${name} path ${path}`,
    `If that is only a copy, bring ${from} back from the history, with "git restore --source".`,
  ]);
}

/** The tracked files that may be the package's. Another package's own files are not, wherever they resemble it. */
async function candidateFiles(session: Session, { installed }: Observed, name: string): Promise<FileEntry[]> {
  const { host, bench, head } = session;
  const own = installed.get(name);
  const excluded = new Set<string>();
  // With the folder still in HEAD, only a move that is staged can have taken the files.
  if (own?.committed && !own.checkout)
    for (const { path } of await listFiles(bench, await rootTreeOf(bench, head.commit))) excluded.add(path);
  for (const [other, { entry, committed }] of installed) {
    if (other === name || !committed) continue;
    const isKnown = entry.tree === committed.tree || (await findPristineInHost(session, other, entry));
    for (const { path } of await listFiles(bench, isKnown ? entry.tree : committed.tree, toRaw(committed.path)))
      excluded.add(path);
  }
  return (await listIndex(host)).filter(({ path }) => !excluded.has(path));
}

/** The package's files as they last stood in its folder, edits included. */
async function lastKnownTree(session: Session, name: string, folder: string): Promise<string | undefined> {
  const { host, bench, head } = session;
  if (!head.commit) return undefined;
  for await (const { parents } of walkHistory(host, head.commit, ['--max-count=1'], [folder])) {
    for (const parent of parents) {
      const found = (await lockAt(session, parent))?.has(name) ? await bench.info(`${parent}:${folder}`) : undefined;
      if (found?.type === 'tree') return found.id;
    }
  }
  return undefined;
}

async function findElsewhere(session: Session, observed: Observed, name: string, found: Installed) {
  const { bench, project } = session;
  const folder = found.committed?.path ?? fromRoot(project.folder, found.entry.path);
  const files = await candidateFiles(session, observed, name);
  const pristine = (await findPristineInHost(session, name, found.entry)) ? found.entry.tree : undefined;
  const last = found.checkout ? undefined : (found.committed?.tree ?? (await lastKnownTree(session, name, folder)));
  for (const tree of [last, pristine]) {
    const moved = tree && (await findMovedFolder(bench, tree, { files, taken: [] }));
    if (moved && moved !== folder) return moved;
  }
  return undefined;
}

async function isUnrecognisable(session: Session, name: string, found: Installed): Promise<boolean> {
  if (!found.committed || !hasLocalEdits(found) || !(await findPristineInHost(session, name, found.entry)))
    return false;
  return (await sharesHeld(session.bench, found.entry.tree, found.committed.tree)).same < RECOGNISABLE;
}

/** Another package's folder that is closer to this package than its own folder is, and than that package is. */
async function findSwapped(session: Session, { installed }: Observed, name: string, own: Installed) {
  const { bench } = session;
  for (const [other, found] of installed) {
    const { committed, entry } = found;
    if (other === name || !committed || !own.committed || !(await isUnrecognisable(session, other, found))) continue;
    const [here = 0, there = 0] = await distancesFrom(bench, own.entry.tree, [own.committed.tree, committed.tree]);
    if (there >= here) continue;
    const [fromOwner = 0] = await distancesFrom(bench, entry.tree, [committed.tree]);
    if (there < fromOwner) return committed.path;
  }
  return undefined;
}

async function findMove(session: Session, observed: Observed, name: string, found: Installed) {
  if (!found.checkout) return findElsewhere(session, observed, name, found);
  if (!found.committed || !(await isUnrecognisable(session, name, found))) return undefined;
  const swapped = await findSwapped(session, observed, name, found);
  const { named } = await sharesHeld(session.bench, found.entry.tree, found.committed.tree);
  return swapped ?? (named === 0 ? findElsewhere(session, observed, name, found) : undefined);
}

/** Stops where a step would write a package into its locked folder, while the user has moved its files to another. */
export async function refuseMovedFolders(session: Session, observed: Observed, steps: Step[]): Promise<void> {
  for (const { change, result, returning } of steps) {
    const found = observed.installed.get(change.name);
    // With a folder to replace, a reinstall or a rollback says what it discards.
    if (!found || !result || (found.checkout && (change.discardsEdits || returning))) continue;
    const moved = await findMove(session, observed, change.name, found);
    if (moved)
      throw movedError(session, observed, change.name, fromRoot(session.project.folder, found.entry.path), moved);
  }
}
