import type { Command } from 'commander';
import { addRecordFlags, define, onRun } from '../command.js';
import { type ExecuteFlags, runChange } from '../run-change.js';

export function repairCommand(program: Command): void {
  const command = define(program, 'repair [targets...]', 'bring the lock back to what the files are', [
    'repair',
    'repair zlib',
  ]);
  onRun<ExecuteFlags>(addRecordFlags(command), async (invocation) => {
    const { repair } = await import('../../ops/adopt/repair.js');
    await runChange(invocation, (options) => repair({ ...options, targets: invocation.operands }), {
      recordVerb: 'repair',
    });
  });
}
