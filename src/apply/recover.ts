import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Host, readHead } from '../git/host.js';
import { isAncestor, isShared } from '../git/host-history.js';
import { listIndex } from '../git/index-file.js';
import { withReader } from '../git/object-reader.js';
import { foldersOf } from '../plan/step.js';
import { lstatIfPresent } from '../support/files.js';
import { gitRunsIn } from '../support/processes.js';
import type { Reporter } from '../support/runtime.js';
import { dropOwnIndexLock } from './hold-index.js';
import { closeJournal, type Journal, readJournal, statePath } from './journal.js';
import { readStateFile, withdrawMessage } from './state-files.js';
import { undo } from './undo.js';

/** Removes the locks of a git that was killed with the apply. While any git is at work here, they may be its own. */
async function clearGitLocks(host: Host, { head }: Journal): Promise<void> {
  const own = [join(host.gitDir, 'index.lock'), join(host.gitDir, 'HEAD.lock'), statePath(host, 'index.lock')];
  const shared = ['packed-refs.lock', 'reftable/tables.list.lock', ...(head.ref ? [`${head.ref}.lock`] : [])].map(
    (name) => join(host.commonDir, name),
  );
  const left = () => [...own, ...shared].filter((file) => lstatIfPresent(file));
  // A checkout can outlive the apply that started it by a moment.
  for (let waited = 0; left().length > 0 && gitRunsIn(host.root); waited += 100) {
    if (waited >= 5000) return;
    await sleep(100);
  }
  for (const file of left()) rmSync(file, { force: true });
}

/** Whether the new commits must stay: other work builds on them, or they have been pushed. */
export async function isBuiltUpon(host: Host, { staged, head: old }: Journal): Promise<boolean> {
  const tip = staged.commits.at(-1);
  const { commit, ref } = await readHead(host);
  if (!tip || !commit) return false;
  if (commit === tip && ref === old.ref) return isShared(host, tip, ref);
  return isAncestor(host, tip, commit);
}

/**
 * The journal, if conflicts still wait for the user, who may since have committed them or thrown them
 * away. A commit of other work, or a new branch, only changes the HEAD that the apply will build on.
 */
export async function stillPaused(host: Host, journal: Journal): Promise<Journal | undefined> {
  const { recipe } = journal;
  const head = await readHead(host);
  const paths = [...recipe.files.map(({ path }) => path), ...recipe.steps.flatMap(foldersOf)];
  const idsAt = (commit: string | null) =>
    withReader(host, (reader) => Promise.all(paths.map(async (path) => (await reader.info(`${commit}:${path}`))?.id)));
  if (
    head.commit !== journal.head.commit &&
    (await idsAt(head.commit)).join() !== (await idsAt(journal.head.commit)).join()
  )
    return undefined;
  const lock = recipe.files.find(({ path }) => path === recipe.lockPath);
  const waiting =
    readStateFile(host, recipe.lockPath) !== lock?.before || (await listIndex(host)).some(({ stage }) => stage > 0);
  return waiting ? { ...journal, head } : undefined;
}

/** Deals with what an earlier apply left. Returns the journal of one that waits on conflicts. The caller holds the apply lock. */
export async function recover(host: Host, reporter: Reporter): Promise<Journal | undefined> {
  dropOwnIndexLock(host);
  const journal = readJournal(host);
  if (!journal) return undefined;
  if (journal.phase === 'paused') {
    if (journal.staged.commits.length > 0) await clearGitLocks(host, journal);
    const paused = await stillPaused(host, journal);
    if (paused) return paused;
    await withdrawMessage(host);
    closeJournal(host, journal);
    return undefined;
  }
  await clearGitLocks(host, journal);
  if (await isBuiltUpon(host, journal)) {
    closeJournal(host, journal);
    reporter.notice('recovered from an interrupted apply: its commits stay, but its hooks may not have finished');
    return undefined;
  }
  const saved = await undo(host, journal);
  reporter.notice('recovered from an interrupted apply: its changes were undone');
  if (saved) reporter.notice(saved);
  return undefined;
}
