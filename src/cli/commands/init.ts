import { relative } from 'node:path';
import type { Command } from 'commander';
import { define, onRun } from '../command.js';
import { printJson, printLines } from '../terminal.js';

export function initCommand(program: Command): void {
  const command = define(program, 'init', 'write a starter manifest', ['init', 'init --emacs']).option(
    '--emacs',
    'for an Emacs configuration',
  );
  onRun<{ emacs?: boolean }>(command, async ({ flags, options }) => {
    const { init } = await import('../../ops/edit/init.js');
    const file = await init({
      ...options,
      ecosystem: flags.emacs ? 'emacs' : undefined,
    });
    if (flags.json) printJson({ manifest: file });
    else printLines([`Wrote ${relative('.', file)}. Add packages to it, then run "espalier plan".`]);
  });
}
