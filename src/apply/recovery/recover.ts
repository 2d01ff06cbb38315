import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dropOwnIndexLock, mayStillWrite } from '../../git/host/hold-index.js';
import type { Host } from '../../git/host/host.js';
import { statePath } from '../../git/host/host.js';
import { EspalierError } from '../../support/errors.js';
import { lstatIfPresent } from '../../support/files.js';
import type { Reporter } from '../../support/runtime.js';
import { gitMayRunIn } from '../../support/system/processes.js';
import { withdrawMessage } from '../state-files.js';
import { closeJournal, type Journal, readJournal } from './journal.js';
import { judgeJournal, type Verdict } from './judge-journal.js';
import { undo } from './undo.js';

/** A checkout can outlive the apply that started it by a moment. A git that runs for longer is someone else's. */
const PATIENCE_MS = 5000;
const RETRY_MS = 100;

/** Whether the condition ends in time. */
async function ends(condition: () => boolean): Promise<boolean> {
  const deadline = Date.now() + PATIENCE_MS;
  while (condition()) {
    if (Date.now() > deadline) return false;
    await sleep(RETRY_MS);
  }
  return true;
}

/** Nothing may be judged or undone while the checkout of a killed apply goes on. */
async function waitForCheckout(host: Host): Promise<void> {
  const lock = statePath(host, 'index.lock');
  if ((await ends(() => mayStillWrite(host))) || !lstatIfPresent(lock)) return;
  throw new EspalierError('index-locked', 'the git that an interrupted apply started may still be writing files', [
    `Wait for it to finish. If no git is running, delete ${lock} and try again.`,
  ]);
}

/** Removes the locks of a git that was killed with the apply, once it is known that no living git can hold them. */
async function clearGitLocks(host: Host, { head }: Journal, reporter: Reporter): Promise<void> {
  const own = ['index.lock', 'HEAD.lock'].map((name) => join(host.gitDir, name));
  const shared = ['packed-refs.lock', 'reftable/tables.list.lock', ...(head.ref ? [`${head.ref}.lock`] : [])];
  const locks = [...own, ...shared.map((name) => join(host.commonDir, name))];
  const left = () => locks.filter((file) => lstatIfPresent(file));
  if (await ends(() => left().length > 0 && gitMayRunIn(host.root))) {
    for (const file of left()) rmSync(file, { force: true });
    return;
  }
  reporter.notice(
    `it is not known that the git which holds ${left().join(' and ')} has ended, so its lock stays; if no git is running, delete that`,
    'warning',
  );
}

const LEFT_ALONE = 'nothing was undone; see "git status" for what is left of it';

/** Acts on what an earlier apply left, and returns the verdict on its journal. The caller holds the apply lock. */
export async function recover(host: Host, reporter: Reporter): Promise<Verdict | undefined> {
  await waitForCheckout(host);
  dropOwnIndexLock(host);
  const journal = readJournal(host);
  if (!journal) return undefined;
  const verdict = await judgeJournal(host, journal);
  const stopped = journal.phase === 'paused';
  switch (verdict.kind) {
    case 'waiting':
      return verdict;
    case 'paused':
      if (journal.objects.commits.length > 0) await clearGitLocks(host, journal, reporter);
      return verdict;
    case 'interrupted': {
      await clearGitLocks(host, journal, reporter);
      await undo(host, journal, reporter);
      reporter.notice('recovered from an interrupted apply: its changes were undone');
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
