import type { Command } from 'commander';
import { define, onRun } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

export function buildCommand(program: Command): void {
  const command = define(program, 'build [targets...]', "run the packages' builds", ['build', 'build magit']);
  onRun<{ manuals?: boolean }>(
    command.option('--manuals', 'make the manuals only'),
    async ({ flags, options, operands }) => {
      const { build } = await import('../../ops/change/build.js');
      const built = await build({
        ...options,
        targets: operands,
        manualsOnly: flags.manuals,
      });
      if (flags.json) printJson({ built });
      else printLines([built.length > 0 ? safe(`Built ${built.join(', ')}.`) : 'Nothing to build.']);
    },
  );
}
