import type { Command } from 'commander';
import { addRecordFlags, define, onRun, requiredOperand } from '../command.js';
import type { ExecuteFlags } from '../run-change.js';
import { runChange } from '../run-change.js';

export function adoptCommand(program: Command): void {
  const command = define(program, 'adopt <path> <remote>', 'take over a folder or a file that was copied in by hand', [
    'adopt deps/zlib github:madler/zlib',
    'adopt src/stb_image.h github:nothings/stb --name stb-image',
    'adopt deps/fmt github:fmtlib/fmt@10.2.1',
  ])
    .option('--name <name>', 'what to call the package')
    .option('--shared', "own only the files that are upstream's, and not their folder")
    .option('--version <version>', 'which version the copy is, as after @');
  onRun<ExecuteFlags & { name?: string; version?: string; shared?: boolean }>(
    addRecordFlags(command),
    async (invocation) => {
      const path = requiredOperand(invocation.operands);
      const address = requiredOperand(invocation.operands, 1);
      const remote = invocation.flags.version ? `${address}@${invocation.flags.version}` : address;
      const { name, shared } = invocation.flags;
      const { adopt } = await import('../../ops/adopt/adopt.js');
      await runChange(invocation, (options) => adopt({ path, remote, name, shared }, options), { recordVerb: 'adopt' });
    },
  );
}
