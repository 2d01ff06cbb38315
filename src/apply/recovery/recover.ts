import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dropOwnIndexLock } from '../../git/host/hold-index.js';
import type { Host } from '../../git/host/host.js';
import { statePath } from '../../git/host/host.js';
import { lstatIfPresent } from '../../support/files.js';
import { gitRunsIn } from '../../support/processes.js';
import type { Reporter } from '../../support/runtime.js';
import { withdrawMessage } from '../state-files.js';
import { closeJournal, type Journal, readJournal } from './journal.js';
import { judgeJournal, type Verdict } from './judge-journal.js';
import { undo } from './undo.js';

/** A checkout can outlive the apply that started it by a moment. A git that runs for longer is someone else's. */
const PATIENCE_MS = 5000;
const RETRY_MS = 100;

/** Removes the locks of a git that was killed with the apply. While any git is at work here, they may be its own. */
async function clearGitLocks(host: Host, { head }: Journal): Promise<void> {
  const own = [join(host.gitDir, 'index.lock'), join(host.gitDir, 'HEAD.lock'), statePath(host, 'index.lock')];
  const shared = ['packed-refs.lock', 'reftable/tables.list.lock', ...(head.ref ? [`${head.ref}.lock`] : [])].map(
    (name) => join(host.commonDir, name),
  );
  const left = () => [...own, ...shared].filter((file) => lstatIfPresent(file));
  for (let waited = 0; left().length > 0 && gitRunsIn(host.root); waited += RETRY_MS) {
    if (waited >= PATIENCE_MS) return;
    await sleep(RETRY_MS);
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
      if (journal.objects.commits.length > 0) await clearGitLocks(host, journal);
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
  withdrawMessage(host, journal.spec);
  closeJournal(host, journal);
  return verdict;
}
