import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { present } from '../../support/invariants.js';
import { plural } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

export function frontEndCommand(program: Command): void {
  const command = define(program, 'front-end [folder]', 'copy the Emacs front end into your configuration', [
    'front-end',
    'front-end lisp/espalier',
  ]);
  onRun(command, async ({ flags, options, operands: [folder] }) => {
    // The command is dist/cli.cjs, and the Lisp lies beside that folder.
    const source = join(dirname(realpathSync(present(process.argv[1], "the command's path"))), '../emacs');
    const { copyFrontEnd } = await import('../../ops/edit/copy-front-end.js');
    const result = await copyFrontEnd(source, folder, options);
    if (flags.json) printJson(result);
    else
      printLines([
        safe(
          `Copied ${plural(result.files.length, 'file')} to ${result.folder}. Commit them, and put this in init.el:`,
        ),
        '',
        safe(`(add-to-list 'load-path (locate-user-emacs-file ${JSON.stringify(result.folder)}))`),
        `(autoload 'espalier-list "espalier" nil t)`,
      ]);
  });
}
