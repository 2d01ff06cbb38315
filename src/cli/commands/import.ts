import type { Command } from 'commander';
import { EspalierError } from '../../support/errors.js';
import { addRecordFlags, collect, define, onRun } from '../command.js';
import { type ExecuteFlags, runChange } from '../run-change.js';

function parseRemote(text: string): [name: string, remote: string] {
  const [, name, remote] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (name && remote) return [name.replace(/\/+$/, ''), remote];
  throw new EspalierError('usage', `--remote takes NAME=URL, not "${text}"`);
}

export function importCommand(program: Command): void {
  const command = define(program, 'import', 'adopt what another tool has vendored', [
    'import',
    'import --remote zlib=github:madler/zlib',
  ]).option('--remote <name=url>', 'the remote of a package or a folder; may be repeated', collect);
  onRun<ExecuteFlags & { remote?: string[] }>(addRecordFlags(command), async (invocation) => {
    const remotes = new Map(invocation.flags.remote?.map(parseRemote));
    const { importPackages } = await import('../../ops/adopt/import.js');
    await runChange(invocation, (options) => importPackages({ ...options, remotes }), { recordVerb: 'import' });
  });
}
