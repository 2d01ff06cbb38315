import type { Command } from 'commander';
import { EspalierError } from '../../support/errors.js';
import { define, type Invocation, requiredOperand } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { addEditFlags, type EditFlags, runEdit } from '../run-edit.js';

/** `policy.audit true` means the same as `policy audit true`. */
function readOperands(operands: string[]): { name: string; key: string; words: string[] } {
  const first = requiredOperand(operands);
  if (first.startsWith('policy.'))
    return { name: 'policy', key: first.slice('policy.'.length), words: operands.slice(1) };
  return { name: first, key: requiredOperand(operands, 1), words: operands.slice(2) };
}

async function run(invocation: Invocation<EditFlags>, unset: boolean): Promise<void> {
  const { name, key, words } = readOperands(invocation.operands);
  const hasValue = words.length > 0;
  if (unset === hasValue)
    throw new EspalierError('usage', unset ? '--unset takes no value' : `no value is given for "${key}"`, [
      'Give a value, or remove the key with --unset.',
    ]);
  const { set } = await import('../../ops/edit/set.js');
  await runEdit(invocation, (options) => set({ name, key, words }, options));
}

export function setCommand(program: Command): void {
  const examples = ['set zlib version ^1.3', 'set zlib exclude contrib/ doc/', 'set policy audit true'];
  const command = define(program, 'set <name> <key> [values...]', 'change one setting, and apply', examples).option(
    '--unset',
    'remove the key',
  );
  onChange<EditFlags & { unset?: boolean }>(addEditFlags(command), (invocation) =>
    run(invocation, invocation.flags.unset ?? false),
  );
  onChange<EditFlags>(
    addEditFlags(define(program, 'unset <name> <key>', 'remove one setting, and apply', ['unset zlib version'])),
    (invocation) => run(invocation, true),
  );
}
