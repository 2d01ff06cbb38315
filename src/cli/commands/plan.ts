import { writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { PlanOptions } from '../../ops/options.js';
import { plan } from '../../ops/plan.js';
import { define, onRun } from '../command.js';
import { painterFor, printJson, printLines, printWarnings, toJson } from '../terminal.js';
import { renderPlan } from '../views/plan.js';

export type PlanFlags = Pick<PlanOptions, 'upgrade' | 'followMovedTags' | 'locked'>;

export function addPlanFlags(command: Command): Command {
  return command
    .option('--upgrade', 'look for newer versions of what is locked')
    .option('--follow-moved-tags', 'with --upgrade: take a locked tag that upstream has moved')
    .option('--locked', 'fail if the lock would change');
}

export function planCommand(program: Command): void {
  const command = addPlanFlags(
    define(program, 'plan [targets...]', 'show what apply would do', ['plan', 'plan --upgrade zlib --out plan.json']),
  )
    .option('--out <file>', 'save the plan, for apply --plan')
    .option('--exit-code', 'exit with 2 if there is anything to do');
  onRun<PlanFlags & { out?: string; exitCode?: boolean }>(command, async ({ flags, options, operands }) => {
    const { upgrade, followMovedTags, locked } = flags;
    const result = await plan({ ...options, targets: operands, upgrade, followMovedTags, locked });
    if (flags.out) writeFileSync(flags.out, toJson(result));
    if (flags.json) printJson(result);
    else {
      printLines(renderPlan(result, painterFor(process.stdout)));
      printWarnings(result.warnings);
    }
    const unfinished = result.warnings.some(({ code }) => code === 'apply-interrupted' || code === 'conflict-pending');
    if (flags.exitCode && (result.changes.length > 0 || result.files || unfinished)) process.exitCode = 2;
  });
}
