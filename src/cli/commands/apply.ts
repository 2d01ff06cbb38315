import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { readPlanFile } from '../../plan/saved-plan.js';
import { lstatIfPresent } from '../../support/files.js';
import { addExecuteFlags, define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { noteUnchanged } from '../note-held-back.js';
import { type ExecuteFlags, runChange } from '../run-change.js';
import { addPlanFlags, type PlanFlags, planOptions } from './plan.js';

type ApplyFlags = PlanFlags & ExecuteFlags & { plan?: string };

/** As in "terraform apply FILE". A file that merely has a package's name is no plan. */
function looksLikePlan(file: string): boolean {
  if (!lstatIfPresent(file)?.isFile()) return false;
  return file.endsWith('.json') || /^\{\s*"format": \d+,\s*"changes"/.test(readFileSync(file, 'utf8'));
}

export function applyCommand(program: Command): void {
  const examples = ['apply', 'apply --upgrade --yes', 'apply --plan plan.json'];
  const command = addExecuteFlags(
    addPlanFlags(define(program, 'apply [targets...]', 'make the packages match the manifest', examples)),
  ).option('--plan <file>', 'carry out a saved plan, without asking');
  onChange<ApplyFlags>(command, async (invocation) => {
    const { flags, operands } = invocation;
    const [first, second] = operands;
    const isPlanFile = first !== undefined && second === undefined && !flags.plan && looksLikePlan(first);
    const planFile = isPlanFile ? first : flags.plan;
    const targets = isPlanFile ? [] : operands;
    const { apply } = await import('../../ops/change/apply.js');
    const planning = await planOptions(flags);
    const plan = planFile === undefined ? undefined : readPlanFile(planFile);
    const result = await runChange(invocation, (options) => apply({ ...options, ...planning, targets, plan }), {
      approved: plan !== undefined,
    });
    if (flags.upgrade) await noteUnchanged(invocation, result);
  });
}
