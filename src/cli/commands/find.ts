import type { Command } from 'commander';
import { printableLine } from '../../support/text.js';
import { collect, define, onRun, requiredOperand } from '../command.js';
import { printJson, printLines } from '../terminal.js';

export function findCommand(program: Command): void {
  const command = define(program, 'find <package> [file]', 'print the matching path in a local checkout', [
    'find zlib inflate.c',
    'find zlib inflate.c --vendored',
  ]);
  onRun<{ vendored?: boolean; checkouts?: string[] }>(
    command
      .option('--vendored', 'print the vendored path instead')
      .option('--checkouts <folder>', 'a folder that holds your checkouts; may be repeated', collect),
    async ({ flags, options, operands }) => {
      const target = requiredOperand(operands);
      const file = operands[1];
      const { find } = await import('../../ops/upstream/find.js');
      const result = await find(target, file, {
        ...options,
        vendored: flags.vendored,
        checkouts: flags.checkouts,
      });
      if (flags.json) printJson(result);
      else printLines([printableLine(result.path)]);
    },
  );
}
