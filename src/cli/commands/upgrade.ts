import type { Command } from 'commander';
import { addExecuteFlags, define, onRun } from '../command.js';
import { loadController } from '../controller.js';
import { needTerminal } from '../prompts.js';
import { type ExecuteFlags, runChange } from '../run-change.js';
import { printLines } from '../terminal.js';
import { addChoiceFlags, type PlanFlags } from './plan.js';

export function upgradeCommand(program: Command): void {
  const command = define(program, 'upgrade [targets...]', 'move packages to their newest versions', [
    'upgrade',
    'upgrade zlib --audit',
    'upgrade -i',
  ]).option('-i, --interactive', 'pick packages and versions');
  onRun<ExecuteFlags & PlanFlags & { interactive?: boolean }>(
    addExecuteFlags(addChoiceFlags(command)),
    async (invocation) => {
      const { flags, operands: targets } = invocation;
      const choice = { followMovedTags: flags.followMovedTags, chooseVersion: await loadController(flags.controller) };
      if (!flags.interactive) {
        const { apply } = await import('../../ops/change/apply.js');
        return runChange(invocation, (options) => apply({ ...options, ...choice, targets, upgrade: true }));
      }
      needTerminal();
      const picks = await (await import('../pickers.js')).pickUpgrades(targets, invocation.options);
      if (picks.length === 0) return printLines(['Nothing to upgrade.']);
      const { upgradeTo } = await import('../../ops/edit/upgrade-to.js');
      await runChange(invocation, (options) => upgradeTo(picks, { ...options, ...choice }));
    },
  );
}
