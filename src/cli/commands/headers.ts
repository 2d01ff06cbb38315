import type { Command } from 'commander';
import { plural } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

export function headersCommand(program: Command): void {
  const command = define(program, 'headers <files...>', "put your Emacs libraries' headers in order", [
    'headers tool.el',
    'headers --check --lock ~/.emacs.d/espalier.lock *.el',
  ])
    .option('--check', 'write nothing, and exit with 2 if anything would change')
    .option('--lock <file>', 'raise requirements to the versions in this lock (default: the nearest)');
  onRun<{ check?: boolean; lock?: string }>(command, async ({ flags, options, operands }) => {
    const { check = false, lock } = flags;
    const { headers } = await import('../../ops/authors.js');
    const files = await headers(operands, { ...options, check, lock });
    const changed = files.filter(({ changes }) => changes.length > 0);
    if (flags.json) printJson({ files, written: !check && changed.length > 0 });
    else if (!flags.quiet)
      printLines([
        ...changed.map(({ file, changes }) => safe(`  ~ ${file}: ${changes.join(', ')}`)),
        changed.length === 0
          ? 'The headers are in order.'
          : `${plural(changed.length, 'file')} ${check ? 'would change' : 'changed'}.`,
      ]);
    if (check && changed.length > 0) process.exitCode = 2;
  });
}
