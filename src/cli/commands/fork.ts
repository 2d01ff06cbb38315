import type { Command } from 'commander';
import { addExecuteFlags, define, requiredOperand } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { confirm, type ExecuteFlags, runChange } from '../run-change.js';

export function forkCommand(program: Command): void {
  const command = define(program, 'fork <package>', 'fork on GitHub with gh, and vendor from the fork', ['fork zlib']);
  onChange<ExecuteFlags>(addExecuteFlags(command), async (invocation) => {
    const { fork } = await import('../../ops/upstream/fork.js');
    const agree = invocation.flags.yes
      ? undefined
      : (repository: string) => confirm(`Fork ${repository} into your GitHub account?`);
    await runChange(invocation, (options) => fork(requiredOperand(invocation.operands), { ...options, agree }));
  });
}
