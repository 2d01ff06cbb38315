import { type Command, Option } from 'commander';
import { plan } from '../../ops/change/plan.js';
import type { PlanOptions } from '../../ops/options.js';
import { define, onRun } from '../command.js';
import { loadController } from '../controller.js';
import { painterFor, printJson, printLines, printWarnings, saveJson } from '../terminal.js';
import { renderPatch } from '../views/patch.js';
import { renderPlan } from '../views/plan.js';
import { widthOf } from '../views/table.js';

export type PlanFlags = Pick<PlanOptions, 'upgrade' | 'followMovedTags' | 'locked'> & { controller?: string };

export function addChoiceFlags(command: Command): Command {
  return command
    .option('--follow-moved-tags', 'take a locked tag that upstream has moved')
    .option('--controller <file>', 'a JavaScript module that picks releases');
}

export function addPlanFlags(command: Command): Command {
  return addChoiceFlags(command.option('--upgrade', 'look for newer versions of what is locked')).option(
    '--locked',
    'fail if the lock would change',
  );
}

export async function planOptions({ upgrade, followMovedTags, locked, controller }: PlanFlags): Promise<PlanOptions> {
  return { upgrade, followMovedTags, locked, chooseVersion: await loadController(controller) };
}

export function planCommand(program: Command): void {
  const command = addPlanFlags(
    define(program, 'plan [targets...]', 'show what apply would do', ['plan', 'plan --upgrade zlib --out plan.json']),
  )
    .option('--out <file>', 'save the plan, for apply --plan')
    .option('--diff', 'show what happens to each file')
    .addOption(new Option('--markdown', 'print it as the body of a pull request').conflicts('json'))
    .option('--exit-code', 'exit with 2 if there is anything to do');
  onRun<PlanFlags & { out?: string; exitCode?: boolean; diff?: boolean; markdown?: boolean }>(
    command,
    async ({ flags, options, operands }) => {
      const result = await plan({ ...options, ...(await planOptions(flags)), targets: operands, diff: flags.diff });
      if (flags.out) saveJson(flags.out, result);
      if (flags.json) printJson(result);
      else if (flags.markdown) printLines((await import('../views/markdown.js')).renderMarkdown(result));
      else {
        const paint = painterFor(process.stdout);
        for (const { diff } of result.changes) if (diff) printLines([renderPatch(diff, paint)]);
        printLines(renderPlan(result, paint, widthOf(process.stdout)));
        printWarnings(result.warnings);
      }
      const unfinished = result.warnings.some(
        ({ code }) => code === 'apply-interrupted' || code === 'conflict-pending',
      );
      if (flags.exitCode && (result.changes.length > 0 || result.files || unfinished)) process.exitCode = 2;
    },
  );
}
