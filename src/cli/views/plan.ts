import type { ApplyResult } from '../../ops/options.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { Action, Change, Plan, Warning } from '../../state/plan-format.js';
import { hasCategory } from '../../support/codes.js';
import { listSome, plural, printableLine, redact } from '../../support/text.js';
import { columnsOf, padded, wrap } from '../layout.js';
import type { Paint } from '../terminal.js';

const ACTIONS: Action[] = ['install', 'upgrade', 'downgrade', 'update', 'move', 'reinstall', 'remove'];

/** The commands that record files which are already there. Their actions say what happens to the lock alone. */
export type RecordVerb = 'adopt' | 'import' | 'repair';

export function versionsOf({ from, to }: Change): string {
  return [...new Set([from, to].flatMap((entry) => (entry ? versionLabel(entry) : [])))].join(' -> ');
}

function describeEdits(change: Change): string | undefined {
  const { localEdits, conflicts, editedFiles, discardsEdits, unadaptedLines, stats, from, to } = change;
  if (conflicts.length > 0) return `your edits conflict in ${listSome(conflicts)}`;
  if (!localEdits) return undefined;
  const edits = `your edits${editedFiles ? ` to ${plural(editedFiles, 'file')}` : ''}`;
  if (discardsEdits) return `${edits} are discarded`;
  if (unadaptedLines) return `${edits} are kept, but not repeated on ${plural(unadaptedLines, 'new line')}`;
  return from?.tree === to?.tree || !stats ? `${edits} are kept` : `${edits} merge cleanly`;
}

export function detailsOf(change: Change): string {
  const { action, from, to, stats, reason, conflicts } = change;
  const moved = from && to && from.path !== to.path && `${from.path} -> ${to.path}`;
  const counts =
    stats && conflicts.length === 0 && `${plural(stats.files, 'file')}, +${stats.insertions} -${stats.deletions}`;
  const kind = (action === 'downgrade' || (action === 'reinstall' && !change.restore)) && action;
  const source = to && !reason?.includes(to.remote) ? `, from ${to.remote}` : '';
  const arrival = change.fileCount !== undefined && `${plural(change.fileCount, 'file')} into ${change.path}${source}`;
  return [kind, arrival, reason, moved, counts, describeEdits(change)].filter(Boolean).join('; ');
}

/** The warning that an apply has stopped on conflicts, was interrupted or is running. */
export function unfinishedApplyIn({ warnings }: Plan): Warning | undefined {
  return warnings.find(({ code }) => hasCategory(code, 'unfinished'));
}

export function asSentence({ message }: Warning): string {
  return `${message.charAt(0).toUpperCase()}${message.slice(1)}.`;
}

/** `undefined` for an empty plan during an unfinished apply, where it would be false to say that all is well. */
export function summaryOf(plan: Plan, recordVerb?: RecordVerb): string | undefined {
  const { changes, files = [] } = plan;
  if (changes.length === 0 && files.length > 0) return `Plan: update ${printableLine(files.join(', '))}.`;
  if (changes.length === 0 && unfinishedApplyIn(plan)) return undefined;
  if (changes.length === 0)
    return recordVerb
      ? `No changes. There is nothing to ${recordVerb}.`
      : 'No changes. The packages match the manifest.';
  if (recordVerb) return `Plan: ${changes.length} to ${recordVerb}.`;
  const counts = ACTIONS.map(
    (action) => [changes.filter((change) => change.action === action).length, action] as const,
  );
  const conflicts = changes.filter((change) => change.conflicts.length > 0).length;
  const listed = counts.filter(([count]) => count > 0).map(([count, action]) => `${count} to ${action}`);
  return `Plan: ${listed.join(', ')}.${conflicts > 0 ? ` ${plural(conflicts, 'conflict')}.` : ''}`;
}

function markOf({ conflicts, from, to }: Change, paint: Paint): string {
  if (conflicts.length > 0) return paint('red', '!');
  if (!from) return paint('green', '+');
  return to ? paint('yellow', '~') : paint('red', '-');
}

/** Details that do not fit beside a change go on lines of their own below it. */
export function renderChanges(changes: Change[], paint: Paint, width = Number.POSITIVE_INFINITY): string[] {
  const rows = changes.map((change) => ({
    change,
    name: printableLine(change.name),
    versions: printableLine(versionsOf(change)),
  }));
  const nameWidth = Math.max(...rows.map(({ name }) => columnsOf(name)));
  const versionWidth = Math.max(...rows.map(({ versions }) => columnsOf(versions)));
  return rows.flatMap(({ change, name, versions }) => {
    const mark = markOf(change, paint);
    const details = printableLine(redact(detailsOf(change)));
    const fits = nameWidth + versionWidth + columnsOf(details) + 8 <= width;
    const below = (text: string, style: 'dim' | 'yellow') =>
      wrap(text, width - 8).map(
        (line, index) => `      ${index > 0 && style === 'yellow' ? '  ' : ''}${paint(style, line)}`,
      );
    return [
      `  ${mark} ${padded(name, nameWidth)}  ${padded(versions, versionWidth)}  ${fits ? paint('dim', details) : ''}`.trimEnd(),
      ...(fits || !details ? [] : below(details, 'dim')),
      ...(change.notes ?? []).flatMap(({ message }) => below(`look: ${printableLine(message)}`, 'yellow')),
    ];
  });
}

export function renderPlan(plan: Plan, paint: Paint, width: number, recordVerb?: RecordVerb): string[] {
  const lines = renderChanges(plan.changes, paint, width);
  const summary = summaryOf(plan, recordVerb);
  return [...lines, ...(lines.length > 0 ? [''] : []), ...(summary ? [summary] : [])];
}

export function renderOutcome({ changes, commits, staged, pushed, files = [] }: ApplyResult): string[] {
  if (changes.length === 0 && commits.length === 0 && !staged && files.length > 0)
    return [`Wrote ${printableLine(files.join(', '))}.`];
  const committed = commits.length > 0 ? plural(commits.length, 'commit') : 'no commit was needed';
  const made = staged ? 'the changes are staged, not committed' : committed;
  const applied = changes.length > 0 || commits.length > 0 || staged;
  return [...(applied ? [`Applied: ${made}.`] : []), ...(pushed ? ['Pushed.'] : [])];
}
