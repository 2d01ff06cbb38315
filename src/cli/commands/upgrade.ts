import type { Command } from 'commander';
import type { ApplyOptions, ApplyResult } from '../../ops/options.js';
import { codeOf, EspalierError } from '../../support/errors.js';
import type { Invocation } from '../command.js';
import { addDependencyFlag, addExecuteFlags, define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { loadController } from '../controller.js';
import { noteUnchanged } from '../note-held-back.js';
import { needTerminal } from '../prompts.js';
import { type ExecuteFlags, runChange } from '../run-change.js';
import { printJson, printLines } from '../terminal.js';
import { addChoiceFlags, type PlanFlags } from './plan.js';

/** `NAME@VERSION` sets the version in the manifest, as `add` does. A range then takes its newest release. */
async function upgradeToNamedVersions(
  invocation: Invocation<ExecuteFlags & { subdir?: string }>,
  stated: string[],
  choice: ApplyOptions,
): Promise<ApplyResult> {
  const { add } = await import('../../ops/edit/add.js');
  const additions = stated.map((operand) => ({
    operand,
    mustExist: true,
    settings: { subdir: invocation.flags.subdir },
  }));
  const targets = invocation.operands.map((target) => target.replace(/(?<=.)@[^@]+$/, ''));
  return runChange(invocation, (options) => add(additions, { ...options, ...choice, targets, upgrade: true }));
}

export function upgradeCommand(program: Command): void {
  const command = define(program, 'upgrade [targets...]', 'move packages to their newest versions', [
    'upgrade',
    'upgrade zlib --audit',
    'upgrade zlib@1.3.1',
    'upgrade -i',
  ])
    .option('-i, --interactive', 'pick packages and versions')
    .option('--subdir <folder>', 'the folder of upstream to take from now on');
  onChange<ExecuteFlags & PlanFlags & { interactive?: boolean; subdir?: string }>(
    addExecuteFlags(addDependencyFlag(addChoiceFlags(command))),
    async (invocation) => {
      const { flags, operands: targets } = invocation;
      const choice = { followMovedTags: flags.followMovedTags, chooseVersion: await loadController(flags.controller) };
      if (flags.subdir !== undefined && (targets.length !== 1 || flags.interactive))
        throw new EspalierError('usage', '--subdir is for one package', [
          'Name it: espalier upgrade NAME --subdir FOLDER',
        ]);
      const stated = targets.filter((target) => flags.subdir !== undefined || /.@./.test(target));
      if (stated.length > 0) return upgradeToNamedVersions(invocation, stated, choice);
      if (!flags.interactive) {
        const { apply } = await import('../../ops/change/apply.js');
        const result = await runChange(invocation, (options) =>
          apply({ ...options, ...choice, targets, upgrade: true }),
        );
        return noteUnchanged(invocation, result);
      }
      needTerminal();
      const { emptyResult } = await import('../../ops/change/execute.js');
      const { pickUpgrades } = await import('../pickers.js');
      const { choices, whyNone } = await pickUpgrades(targets, invocation.options);
      if (choices.length === 0)
        return flags.json ? printJson(emptyResult()) : printLines(invocation.sawUnfinishedApply() ? [] : [whyNone]);
      const { upgradeTo } = await import('../../ops/edit/upgrade-to.js');
      const run = (onConflict: ExecuteFlags['onConflict']) =>
        runChange({ ...invocation, flags: { ...flags, onConflict } }, (options) =>
          upgradeTo(choices, { ...options, ...choice }),
        );
      return run(flags.onConflict).catch(async (error) => {
        if (codeOf(error) !== 'conflict' || flags.onConflict) throw error;
        const { pickConflictMode } = await import('../pickers.js');
        const mode = await pickConflictMode();
        if (!mode) throw error;
        return run(mode);
      });
    },
  );
}
