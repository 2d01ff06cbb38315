import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from '../git/host.js';
import { lstatIfPresent } from '../support/files.js';
import { gitRunsIn } from '../support/processes.js';
import type { Reporter } from '../support/runtime.js';
import { dropOwnIndexLock } from './hold-index.js';
import { closeJournal, type Journal, readJournal, statePath } from './journal.js';
import { judgeJournal, type Verdict } from './judge-journal.js';
import { withdrawMessage } from './state-files.js';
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

const LEFT_ALONE = 'nothing was undone; see "git status" for what is left of it';

/** Acts on what an earlier apply left, and returns the verdict on its journal. The caller holds the apply lock. */
export async function recover(host: Host, reporter: Reporter): Promise<Verdict | undefined> {
  dropOwnIndexLock(host);
  const journal = readJournal(host);
  if (!journal) return undefined;
  const verdict = await judgeJournal(host, journal);
  const stopped = journal.phase === 'paused';
  switch (verdict.kind) {
    case 'waiting':
      return verdict;
    case 'paused':
      if (journal.staged.commits.length > 0) await clearGitLocks(host, journal);
      return verdict;
    case 'interrupted': {
      await clearGitLocks(host, journal);
      const saved = await undo(host, journal);
      reporter.notice('recovered from an interrupted apply: its changes were undone');
      if (saved) reporter.notice(saved);
      return verdict;
    }
    case 'committed':
      if (!stopped)
        reporter.notice('recovered from an interrupted apply: its commits stay, but its hooks may not have finished');
      else reporter.notice('your own commit has already finished the apply that stopped on conflicts; no hook was run');
      break;
    case 'outdated':
      reporter.notice(
        `an apply that ${stopped ? 'stopped on conflicts' : 'was interrupted'} is over, because ${verdict.reason}: ${LEFT_ALONE}`,
      );
      break;
  }
  withdrawMessage(host, journal.recipe);
  closeJournal(host, journal);
  return verdict;
}
