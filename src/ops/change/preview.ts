import { isDeepStrictEqual } from 'node:util';
import { RESUME_HINTS } from '../../apply/transaction.js';
import type { Plan } from '../../state/plan-format.js';
import { EspalierError } from '../../support/errors.js';
import type { CommonOptions, ExecuteOptions } from '../options.js';
import { type Frontend, inWorkspace, type Workspace } from '../session.js';
import { unfinishedApply } from './unfinished-apply.js';

/** For a front end that shows a plan in one run of the command, and applies it in another. */
export interface PreviewOptions {
  /** Make the plan, and stop there. */
  dryRun?: boolean;
  /** With `dryRun`: give each change its diff. */
  diff?: boolean;
  /** A plan that was approved. Any other is refused. */
  expected?: Plan;
}

/** All that a command which changes packages may be given. */
export type RunOptions = CommonOptions & ExecuteOptions & PreviewOptions & Frontend;

function differenceBetween(expected: Plan, now: Plan): string | undefined {
  if (expected.basis?.manifest !== now.basis?.manifest) return 'the manifest would not be the same';
  if (expected.basis?.lock !== now.basis?.lock) return 'the lock has changed since it was made';
  // Through JSON, so that a field that is undefined equals one that is absent.
  const essence = ({ changes, basis }: Plan, index: number): unknown => {
    const { name = '', action, from, to } = changes[index] ?? {};
    return JSON.parse(JSON.stringify({ name, action, from, to, tree: basis?.trees[name] }));
  };
  const longer = now.changes.length > expected.changes.length ? now : expected;
  const other = longer.changes.find((_, index) => !isDeepStrictEqual(essence(expected, index), essence(now, index)));
  return other && `what would happen to ${other.name} is no longer the same`;
}

export function checkExpected(now: Plan, { expected }: PreviewOptions): void {
  const difference = expected && differenceBetween(expected, now);
  if (!difference) return;
  throw new EspalierError('plan-stale', `the saved plan is stale: ${difference}; nothing was changed`, [
    'Make a new one: run the same command with --dry-run --json.',
  ]);
}

/** A dry run takes no lock and recovers from nothing, so it cannot start from an unfinished apply. */
export function withoutRecovery<T>(
  options: CommonOptions & Frontend,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  return inWorkspace(options, async (workspace) => {
    const unfinished = await unfinishedApply(workspace.host);
    if (!unfinished) return work(workspace);
    const hints = unfinished.code === 'conflict-pending' ? RESUME_HINTS : [];
    throw new EspalierError('apply-unfinished', unfinished.message, hints);
  });
}
