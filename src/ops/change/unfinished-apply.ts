import { isApplyRunning, type Journal, readJournal } from '../../apply/recovery/journal.js';
import { judgeJournal } from '../../apply/recovery/judge-journal.js';
import { type Host, readHead } from '../../git/host/host.js';
import type { KnownWarning } from '../../state/plan-format.js';
import { type Project, readProject } from '../../state/project.js';
import { type Frontend, layoutIn, type Workspace } from '../session.js';

async function describeJournal(host: Host, journal: Journal): Promise<KnownWarning | undefined> {
  if (isApplyRunning(host))
    return {
      code: 'apply-running',
      message: 'an apply is running in this work tree, so what follows may be out of date',
    };
  const { kind } = await judgeJournal(host, journal);
  if (kind === 'interrupted') {
    return {
      code: 'apply-interrupted',
      message: 'an apply was interrupted and left its journal; the next "espalier apply" recovers by itself',
    };
  }
  const message =
    'an apply has stopped on conflicts; finish it with "espalier apply --continue", or undo it with "espalier apply --abort"';
  return kind === 'paused' ? { code: 'conflict-pending', message } : undefined;
}

export async function unfinishedApply(host: Host): Promise<KnownWarning | undefined> {
  const journal = readJournal(host);
  return journal && describeJournal(host, journal);
}

/** The project as the next apply will find it: an unfinished one's lock is set aside. */
export async function readProjectBeforeApply(
  workspace: Workspace,
  { onUnfinishedApply }: Frontend = {},
): Promise<{ project: Project; unfinished?: KnownWarning }> {
  const { host } = workspace;
  const layout = layoutIn(workspace);
  const journal = readJournal(host);
  const unfinished = journal && (await describeJournal(host, journal));
  if (unfinished) onUnfinishedApply?.(unfinished);
  const lock = journal?.spec.files.find(({ path }) => path === layout.lockPath);
  if (!unfinished || !lock || (await readHead(host)).commit === journal.objects.commits.at(-1))
    return { project: readProject(layout), unfinished };
  return {
    project: readProject(layout, { lockBytes: lock.before === null ? undefined : Buffer.from(lock.before, 'base64') }),
    unfinished,
  };
}
