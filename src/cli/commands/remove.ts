import type { Command } from 'commander';
import { define } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { addEditFlags, type EditFlags, runEdit } from '../run-edit.js';

export function removeCommand(program: Command): void {
  const command = define(program, 'remove <targets...>', 'take packages out of the manifest, and apply', [
    'remove zlib',
  ]);
  onChange<EditFlags>(addEditFlags(command), async (invocation) => {
    const { remove } = await import('../../ops/edit/remove.js');
    await runEdit(invocation, (options) => remove(invocation.operands, options));
  });
}
