import type { Command } from 'commander';
import { addExecuteFlags, collect, define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { type ExecuteFlags, runChange } from '../run-change.js';

export function rollbackCommand(program: Command): void {
  const command = define(program, 'rollback [revision]', 'return to an earlier state, as a new commit', [
    'rollback',
    'rollback HEAD~3 --only zlib',
  ]).option('--only <target>', 'just this package or group; may be repeated', collect);
  onChange<ExecuteFlags & { only?: string[] }>(addExecuteFlags(command), async (invocation) => {
    const { rollback } = await import('../../ops/rollback/rollback.js');
    await runChange(invocation, (options) =>
      rollback({ ...options, revision: invocation.operands[0], only: invocation.flags.only }),
    );
  });
}
