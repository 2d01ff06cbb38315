import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Host, readHead } from '../git/host.js';
import { isAncestor, isShared } from '../git/host-history.js';
import { listIndex } from '../git/index-file.js';
import { lstatIfPresent } from '../support/files.js';
import { gitRunsIn } from '../support/processes.js';
import type { Reporter } from '../support/runtime.js';
import { dropOwnIndexLock } from './hold-index.js';
import { closeJournal, type Journal, readJournal, statePath } from './journal.js';
import { clearMergeState, readStateFile } from './state-files.js';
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

/** Whether conflicts still wait for the user, who may since have committed them or thrown them away. */
export async function isStillPaused(host: Host, { head, recipe }: Journal): Promise<boolean> {
  if ((await readHead(host)).commit !== head.commit) return false;
  const lock = recipe.files.find(({ path }) => path === recipe.lockPath);
  return (
    readStateFile(host, recipe.lockPath) !== lock?.before || (await listIndex(host)).some(({ stage }) => stage > 0)
  );
}

/** Deals with what an earlier apply left. Returns the journal of one that waits on conflicts. The caller holds the apply lock. */
export async function recover(host: Host, reporter: Reporter): Promise<Journal | undefined> {
  dropOwnIndexLock(host);
  const journal = readJournal(host);
  if (!journal) return undefined;
  if (journal.phase === 'paused') {
    if (journal.staged.commits.length > 0) await clearGitLocks(host, journal);
    if (await isStillPaused(host, journal)) return journal;
    clearMergeState(host, journal.staged.mergeHeads);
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
