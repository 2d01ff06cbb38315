import type { Command } from 'commander';
import { plural, printableLine } from '../../support/text.js';
import { define, onRun, requiredOperand } from '../command.js';
import { printJson, printLines } from '../terminal.js';

export function pushCommand(program: Command): void {
  const command = define(program, 'push <package>', 'send local edits to a branch upstream', [
    'push zlib --branch fix-overflow --remote github:me/zlib',
  ])
    .requiredOption('--branch <branch>', 'the branch to push to')
    .option('--remote <remote>', "where to push (default: the package's remote)");
  onRun<{ branch: string; remote?: string }>(command, async ({ flags, options, operands }) => {
    const target = requiredOperand(operands);
    const { push } = await import('../../ops/upstream/push.js');
    const result = await push(target, {
      ...options,
      branch: flags.branch,
      remote: flags.remote,
    });
    if (flags.json) printJson(result);
    else
      printLines(
        [
          ...result.subjects.map((subject) => `  ${subject}`),
          `Pushed ${plural(result.subjects.length, 'commit')} to ${result.branch} at ${result.remote}`,
        ].map(printableLine),
      );
  });
}
