import type { Step } from '../../plan/step.js';
import { sameFilter, takesOnlyShipped } from '../../state/filter.js';
import { type LockEntry, versionLabel } from '../../state/lock/lock.js';
import type { Change, ExactChange } from '../../state/plan-format.js';
import { present } from '../../support/invariants.js';
import { printableLine, shortId } from '../../support/text.js';
import type { TransactionSpec } from '../transaction-spec.js';

/** Numbers the commits of one apply, so that `rollback` can find where it began. */
export const STEP_TRAILER = 'Espalier-Step';
/** Marks a squash whose files are not upstream's commit as it stands, which git subtree must not build on. */
export const FOLDER_TRAILER = 'Espalier-Dir';

/** Says what a commit does to each package, as `ACTION NAME`. `rollback` reads it, since the user may reword the subject. */
const CHANGE_TRAILER = 'Espalier-Change';

export function changeTrailer({ action, name }: Change): string {
  return `${CHANGE_TRAILER}: ${action} ${name}`;
}

/** The changes that a message names. A squash-merge indents the messages that it joins, or makes a list of them. */
export function changesNamedIn(lines: string[]): { action: string; name: string }[] {
  const matching = (pattern: RegExp) =>
    lines.flatMap((line) => {
      const [, action, name] = pattern.exec(line) ?? [];
      return action && name ? { action: action.toLowerCase(), name } : [];
    });
  const named = matching(new RegExp(`^\\s*${CHANGE_TRAILER}: (\\w+) (.+)$`));
  // Commits of earlier releases have no such trailer. These are their subjects where the lock may stay as it is.
  const isOlder = named.length === 0 && lines.some((line) => line.includes(`${STEP_TRAILER}: `));
  return isOlder ? matching(/^[\s*]*(Reinstall|Restore|Update) (.+) \S+(?<! \(#\d+\))(?: \(#\d+\))?$/) : named;
}

function describe({ action, name, from, to, restore }: ExactChange): string {
  switch (action) {
    case 'install':
      return `Install ${name} ${versionLabel(to)}`;
    case 'upgrade':
      return `Upgrade ${name} from ${versionLabel(from)} to ${versionLabel(to)}`;
    case 'downgrade':
      return `Downgrade ${name} from ${versionLabel(from)} to ${versionLabel(to)}`;
    case 'update':
      return `Update ${name} ${versionLabel(to)}`;
    case 'move':
      return `Move ${name} from ${from.path} to ${to.path}`;
    case 'reinstall':
      return `${restore ? 'Restore' : 'Reinstall'} ${name} ${versionLabel(to)}`;
    case 'remove':
      return `Remove ${name} ${versionLabel(from)}`;
  }
}

export function subjectFor(change: ExactChange): string {
  return printableLine(describe(change));
}

/** Whether the vendored tree is the upstream commit's own. */
function isVerbatim(entry: LockEntry): boolean {
  return entry.commit !== undefined && !entry.submodules && sameFilter(entry, {}) && !takesOnlyShipped(entry);
}

export function subtreeTrailers({ change: { to }, result }: Step): string[] {
  return to && result && isVerbatim(to) ? [`git-subtree-dir: ${result.path}`, `git-subtree-split: ${to.commit}`] : [];
}

export function composeMessage(subject: string, body: string[], trailers: string[]): string {
  const paragraphs = [[subject], body, trailers].filter((lines) => lines.length > 0);
  return `${paragraphs.map((lines) => lines.map(printableLine).join('\n')).join('\n\n')}\n`;
}

/** In the words of git subtree, which some tools look for. */
export function squashMessage(step: Step, hasParent: boolean, more: string[]): string {
  const { from, to } = step.change;
  const idOf = (entry: LockEntry | null) => {
    const { commit, tree } = present(entry, "a squashed version's entry");
    return shortId(commit ?? tree);
  };
  const what = hasParent ? `changes from ${idOf(from)}..${idOf(to)}` : `content from commit ${idOf(to)}`;
  const trailers = subtreeTrailers(step);
  return composeMessage(
    `Squashed '${step.result?.path}/' ${what}`,
    [],
    [...(trailers.length > 0 ? trailers : [`${FOLDER_TRAILER}: ${step.result?.path}`]), ...more],
  );
}

export function summaryOf({ subject, steps }: TransactionSpec): string {
  const [only] = steps;
  return subject ?? (only && steps.length === 1 ? subjectFor(only.change) : `Change ${steps.length} vendored packages`);
}

/** The message for an apply that the user finishes with `git commit`. */
export function stopMessage(spec: TransactionSpec): string {
  const body = spec.steps.length > 1 ? spec.steps.map(({ change }) => subjectFor(change)) : [];
  return composeMessage(summaryOf(spec), body, [
    ...spec.steps.map(({ change }) => changeTrailer(change)),
    ...(spec.trailers ?? []),
  ]);
}
