import type { Command } from 'commander';
import { addExecuteFlags, define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { type ExecuteFlags, runChange } from '../run-change.js';

export function reinstallCommand(program: Command): void {
  const command = define(program, 'reinstall <targets...>', 'discard local edits: back to the locked content', [
    'reinstall zlib',
  ]);
  onChange<ExecuteFlags>(addExecuteFlags(command), async (invocation) => {
    const { reinstall } = await import('../../ops/change/apply.js');
    await runChange(invocation, (options) => reinstall(invocation.operands, options));
  });
}
