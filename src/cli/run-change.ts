import type { RunOptions } from '../ops/change/preview.js';
import type { ApplyResult, ExecuteOptions } from '../ops/options.js';
import { readPlanFile } from '../plan/saved-plan.js';
import { EspalierError } from '../support/errors.js';
import type { Invocation } from './command.js';
import { widthOf } from './layout.js';
import { askYesNo } from './prompts.js';
import { hasTerminal, painterFor, printJson, printLines, printWarnings } from './terminal.js';
import { renderPatch } from './views/patch.js';
import { type RecordVerb, renderOutcome, renderPlan } from './views/plan.js';

export type ExecuteFlags = Omit<ExecuteOptions, 'confirm'> & { dryRun?: boolean; diff?: boolean; expect?: string };

export function confirm(question: string): Promise<boolean> {
  if (hasTerminal()) return askYesNo(question);
  throw new EspalierError('needs-confirmation', 'there is no terminal to ask in, so nothing was changed', [
    'Run again with --yes. "espalier apply" also takes a saved plan, with --plan FILE.',
  ]);
}

/** Shows the plan, asks, runs and reports: the same for every command that changes packages. */
export async function runChange(
  { flags, options }: Invocation<ExecuteFlags>,
  operation: (options: RunOptions) => Promise<ApplyResult>,
  { approved = false, recordVerb }: { approved?: boolean; recordVerb?: RecordVerb } = {},
): Promise<ApplyResult> {
  const { onConflict, commit, push, audit, build, hooks, json, quiet, dryRun, diff } = flags;
  if (diff && !dryRun)
    throw new EspalierError('usage', '--diff needs --dry-run', ['To see each diff and then apply, use --audit.']);
  const expected = flags.expect === undefined ? undefined : readPlanFile(flags.expect);
  const asks = !approved && !flags.yes && !dryRun && !expected;
  const result = await operation({
    ...options,
    onConflict,
    commit,
    push,
    audit,
    review: hasTerminal() ? async (...shown) => (await import('./pager.js')).reviewInPager(...shown) : undefined,
    build,
    hooks,
    signoff: flags.signoff,
    dryRun,
    diff,
    expected,
    showPlan(plan) {
      // Under --json stdout holds the result alone, yet a person who is asked must see the plan.
      const stream = json ? process.stderr : process.stdout;
      for (const change of plan.changes)
        if (change.diff && !json) printLines([renderPatch(change.diff, painterFor(stream))]);
      const isShown = json ? asks && hasTerminal() : !quiet || asks || dryRun;
      if (isShown) stream.write(`${renderPlan(plan, painterFor(stream), widthOf(stream), recordVerb).join('\n')}\n`);
      if (!json || asks) printWarnings(plan.warnings);
    },
    confirm: asks ? () => confirm('Apply this plan?') : undefined,
  });
  if (json) printJson(result);
  else if (!quiet && !dryRun) printLines(renderOutcome(result));
  return result;
}
