import { type Command, Option } from 'commander';
import { plan } from '../../ops/change/plan.js';
import type { PlanOptions } from '../../ops/options.js';
import type { Plan } from '../../state/plan-format.js';
import { checkOutputFile } from '../../support/output-paths.js';
import { addDependencyFlag, type CommonFlags, define, onRun } from '../command.js';
import { loadController } from '../controller.js';
import { widthOf } from '../layout.js';
import { noteUnchanged } from '../note-held-back.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson, printLines, printWarnings, saveJson, wrapped } from '../terminal.js';
import { renderPatch } from '../views/patch.js';
import { asSentence, renderPlan, unfinishedApplyIn } from '../views/plan.js';

export type PlanFlags = Pick<PlanOptions, 'upgrade' | 'followMovedTags' | 'locked'> & { controller?: string };

export function addChoiceFlags(command: Command): Command {
  return command
    .option('--follow-moved-tags', 'take a locked tag that upstream has moved')
    .option('--controller <file>', 'a JavaScript module that picks releases');
}

export function addPlanFlags(command: Command): Command {
  return addDependencyFlag(
    addChoiceFlags(command.option('--upgrade', 'look for newer versions of what is locked')),
  ).option('--locked', 'fail if the lock would change');
}

export async function planOptions({ upgrade, followMovedTags, locked, controller }: PlanFlags): Promise<PlanOptions> {
  return { upgrade, followMovedTags, locked, chooseVersion: await loadController(controller) };
}

/** An unfinished apply comes first, since nothing else can be done until it is over. */
async function printPlan(result: Plan, flags: CommonFlags): Promise<void> {
  const paint = painterFor(process.stdout);
  const unfinished = unfinishedApplyIn(result);
  const opening = unfinished ? wrapped([asSentence(unfinished)]).map((line) => paint('yellow', line)) : [];
  const patches = result.changes.flatMap(({ diff }) => (diff ? renderPatch(diff, paint) : []));
  const body = [...patches, ...renderPlan(result, paint, widthOf(process.stdout))];
  await printPaged(flags, [...opening, ...(unfinished && body.length > 0 ? [''] : []), ...body]);
  printWarnings(result.warnings.filter((warning) => warning !== unfinished));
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
    async (invocation) => {
      const { flags, options, operands } = invocation;
      if (flags.out) checkOutputFile(flags.out);
      const result = await plan({ ...options, ...(await planOptions(flags)), targets: operands, diff: flags.diff });
      if (flags.out) saveJson(flags.out, result);
      if (flags.json) printJson(result);
      else if (flags.markdown) printLines((await import('../views/markdown.js')).renderMarkdown(result));
      else {
        await printPlan(result, flags);
        if (flags.upgrade) await noteUnchanged(invocation, result);
      }
      const unfinished = result.warnings.some(
        ({ code }) => code === 'apply-interrupted' || code === 'conflict-pending',
      );
      if (flags.exitCode && (result.changes.length > 0 || result.files || unfinished)) process.exitCode = 2;
    },
  );
}
