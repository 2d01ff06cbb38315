import { posix } from 'node:path';
import { walkHistory } from '../../git/host/host-history.js';
import { listIndex } from '../../git/host/index-file.js';
import { type FileEntry, listFiles, rootTreeOf } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import { EspalierError } from '../../support/errors.js';
import { overlaps, toRaw } from '../../support/paths.js';
import { shortId } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { hasLocalEdits, type Installed } from '../decide/plan-changes.js';
import { distancesFrom, findMovedFolder, sharesHeld } from '../observe/find-moved.js';
import { lockAt, parentOfLastChange } from '../observe/lock-at.js';
import type { Observed } from '../observe/observe.js';
import { findPristineInHost } from '../observe/pristine.js';
import type { Step } from '../step.js';

/** A folder with less than this share of its package's files unchanged may hold something else. */
const RECOGNISABLE = 0.5;

/** The last commit that has a folder which is gone from the work tree. */
async function lastHolder(context: PlanContext, found: Installed, folder: string): Promise<string | undefined> {
  if (found.checkout || !context.head.commit) return undefined;
  return found.committed ? context.head.commit : parentOfLastChange(context, folder);
}

async function movedError(context: PlanContext, { installed }: Observed, name: string, found: Installed, to: string) {
  const { project } = context;
  const from = fromRoot(project.folder, found.entry.path);
  const holder = found.entry.shared ? undefined : await lastHolder(context, found, from);
  const restore = holder && `git restore --source=${shortId(holder)} --staged --worktree :/${from}`;
  const path = posix.relative(`/${project.folder}`, `/${to}`);
  const isTaken = [...installed].some(
    ([other, { entry }]) => other !== name && !entry.shared && overlaps(entry.path, path),
  );
  return new EspalierError('folder-moved', `the lock has ${name} in ${from}, but its files are in ${to}`, [
    isTaken
      ? `Move the files back with "git mv"; or give each package a folder of its own, and name that as its "path" in the manifest.`
      : `To keep it there: espalier set ${name} path ${path}`,
    ...(restore ? [`If that is only a copy, bring ${from} back, and commit it: ${restore}`] : []),
  ]);
}

/** The tracked files that may be the package's. Another package's own files are not, wherever they resemble it. */
async function candidateFiles(context: PlanContext, { installed }: Observed, name: string): Promise<FileEntry[]> {
  const { host, scratchRepo, head } = context;
  const own = installed.get(name);
  const excluded = new Set<string>();
  // With the folder still in HEAD, only a move that is staged can have taken the files.
  if (own?.committed && !own.checkout)
    for (const { path } of await listFiles(scratchRepo, await rootTreeOf(scratchRepo, head.commit))) excluded.add(path);
  for (const [other, { entry, committed }] of installed) {
    if (other === name || !committed) continue;
    const isKnown = entry.tree === committed.tree || (await findPristineInHost(context, other, entry));
    for (const { path } of await listFiles(scratchRepo, isKnown ? entry.tree : committed.tree, toRaw(committed.path)))
      excluded.add(path);
  }
  return (await listIndex(host)).filter(({ path }) => !excluded.has(path));
}

/** The package's files as they last stood in its folder, edits included. */
async function lastKnownTree(context: PlanContext, name: string, folder: string): Promise<string | undefined> {
  const { host, scratchRepo, head } = context;
  if (!head.commit) return undefined;
  for await (const { parents } of walkHistory(host, head.commit, ['--max-count=1'], [folder])) {
    for (const parent of parents) {
      const found = (await lockAt(context, parent))?.has(name)
        ? await scratchRepo.info(`${parent}:${folder}`)
        : undefined;
      if (found?.type === 'tree') return found.id;
    }
  }
  return undefined;
}

async function findElsewhere(context: PlanContext, observed: Observed, name: string, found: Installed) {
  const { scratchRepo, project } = context;
  const folder = found.committed?.path ?? fromRoot(project.folder, found.entry.path);
  const files = await candidateFiles(context, observed, name);
  const pristine = (await findPristineInHost(context, name, found.entry)) ? found.entry.tree : undefined;
  const last = found.checkout
    ? undefined
    : (found.committed?.tree ?? (await (found.entry.shared ? undefined : lastKnownTree(context, name, folder))));
  for (const tree of [last, pristine]) {
    const moved = tree && (await findMovedFolder(scratchRepo, tree, { files, taken: [] }));
    if (moved && moved !== folder) return moved;
  }
  return undefined;
}

async function isUnrecognisable(context: PlanContext, name: string, found: Installed): Promise<boolean> {
  if (!found.committed || !hasLocalEdits(found) || !(await findPristineInHost(context, name, found.entry)))
    return false;
  return (await sharesHeld(context.scratchRepo, found.entry.tree, found.committed.tree)).same < RECOGNISABLE;
}

/** Another package's folder that is closer to this package than its own folder is, and than that package is. */
async function findSwapped(context: PlanContext, { installed }: Observed, name: string, own: Installed) {
  const { scratchRepo } = context;
  for (const [other, found] of installed) {
    const { committed, entry } = found;
    if (other === name || !committed || !own.committed || !(await isUnrecognisable(context, other, found))) continue;
    const [here = 0, there = 0] = await distancesFrom(scratchRepo, own.entry.tree, [
      own.committed.tree,
      committed.tree,
    ]);
    if (there >= here) continue;
    const [fromOwner = 0] = await distancesFrom(scratchRepo, entry.tree, [committed.tree]);
    if (there < fromOwner) return committed.path;
  }
  return undefined;
}

async function findMove(context: PlanContext, observed: Observed, name: string, found: Installed) {
  if (!found.checkout) return findElsewhere(context, observed, name, found);
  if (!found.committed || !(await isUnrecognisable(context, name, found))) return undefined;
  const swapped = await findSwapped(context, observed, name, found);
  const { named } = await sharesHeld(context.scratchRepo, found.entry.tree, found.committed.tree);
  return swapped ?? (named === 0 ? findElsewhere(context, observed, name, found) : undefined);
}

/** Stops where a step would write a package into its locked folder, while the user has moved its files to another. */
export async function refuseMovedFolders(context: PlanContext, observed: Observed, steps: Step[]): Promise<void> {
  for (const { change, result, returning } of steps) {
    const found = observed.installed.get(change.name);
    // With a folder to replace, a reinstall or a rollback says what it discards.
    if (
      !found ||
      !result ||
      (found.entry.shared && found.checkout) ||
      (found.checkout && (change.discardsEdits || returning))
    )
      continue;
    const moved = await findMove(context, observed, change.name, found);
    if (moved) throw await movedError(context, observed, change.name, found, moved);
  }
}
