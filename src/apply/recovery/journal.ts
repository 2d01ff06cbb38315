import { rmdirSync, rmSync } from 'node:fs';
import type { CheckoutRules } from '../../git/host/checkout-rules.js';
import type { Head, Host } from '../../git/host/host.js';
import { statePath } from '../../git/host/host.js';
import type { IndexEdit } from '../../git/host/index-file.js';
import { EspalierError } from '../../support/errors.js';
import { readIfPresent, writeAtomically } from '../../support/files.js';
import { stateOfLock, tryLock } from '../../support/process-lock.js';
import type { WrittenObjects } from '../commits/write-objects.js';
import type { TransactionSpec } from '../transaction-spec.js';
import type { FirstFormat, SecondFormat } from './older-journals.js';
import { fromFirstFormat, fromSecondFormat } from './older-journals.js';

/** What a transaction is about to do, written before it touches anything, so that it can always be undone. */
export interface Journal {
  format: 3;
  /** `paused`: conflicts are in the work tree, waiting for the user. */
  phase: 'publishing' | 'paused';
  started: number;
  head: Head;
  spec: TransactionSpec;
  objects: WrittenObjects;
  undoEdits: IndexEdit[];
  sparse: boolean;
  checkout: CheckoutRules;
  /** Package folders that did not exist. */
  created: string[];
  /** A squash-merge of the user's was already waiting for its commit. */
  squashing?: boolean;
  /** How many entries HEAD's reflog had at the stop. Later ones show where the user has been since. */
  reflogLength?: number;
  /** What the user had staged when `--abort` began. */
  resolutions?: IndexEdit[];
  /** Flags of the first run that `--continue` honours. */
  finish: { hooks: boolean; push: boolean; build?: boolean };
}

/** What every format has had. */
type Unchanged = Omit<Journal, 'format' | 'spec' | 'objects' | 'checkout'>;

function isWhole({ format, phase, head, spec, objects, undoEdits, created }: Journal): boolean {
  const lists = [spec.steps, spec.files, objects.commits, undoEdits, created];
  return format === 3 && ['publishing', 'paused'].includes(phase) && 'commit' in head && lists.every(Array.isArray);
}

export function readJournal(host: Host): Journal | undefined {
  const file = statePath(host, 'journal.json');
  const bytes = readIfPresent(file);
  if (!bytes) return undefined;
  try {
    const stored: Journal | (Unchanged & (FirstFormat | SecondFormat)) = JSON.parse(bytes.toString());
    const second = stored.format === 1 ? { ...stored, ...fromFirstFormat(stored) } : stored;
    const journal = second.format === 2 ? { ...second, ...fromSecondFormat(second) } : second;
    if (isWhole(journal)) return journal;
  } catch {}
  throw new EspalierError('journal-invalid', `an apply was interrupted, and its journal cannot be read: ${file}`, [
    'If a newer Espalier wrote it, use that. Otherwise check "git status", then delete the file.',
  ]);
}

export function writeJournal(host: Host, journal: Journal): void {
  const file = statePath(host, 'journal.json');
  writeAtomically(file, JSON.stringify(journal), { durable: true, temporary: `${file}.tmp` });
}

export function closeJournal(host: Host, { objects }: Journal): void {
  if (objects.pack) rmSync(`${objects.pack}.keep`, { force: true });
  rmSync(statePath(host, 'journal.json'), { force: true });
}

export function isApplyRunning(host: Host): boolean {
  return stateOfLock(statePath(host, 'apply.lock')) !== 'free';
}

/** One apply at a time in a work tree. A second is refused at once. */
export async function exclusively<T>(host: Host, work: () => Promise<T>): Promise<T> {
  const lock = statePath(host, 'apply.lock');
  const release = tryLock(lock);
  if (!release && stateOfLock(lock) === 'doubtful')
    throw new EspalierError('busy', 'an earlier espalier apply is suspended or was killed, and it is not known which', [
      `If it is suspended, let it go on. If none is running, delete ${lock} and try again.`,
    ]);
  if (!release)
    throw new EspalierError('busy', 'another espalier apply is already running in this work tree', [
      'Wait for it to finish, then try again.',
    ]);
  try {
    return await work();
  } finally {
    release();
    try {
      rmdirSync(statePath(host));
    } catch {
      // It holds a journal or saved files.
    }
  }
}
