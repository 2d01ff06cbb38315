import type { Command } from 'commander';
import { shortId } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

export function checkoutCommand(program: Command): void {
  const command = define(program, 'checkout', 'return the package repository to its pinned revision', [
    'checkout',
    '-C packages checkout --pin-file packages.pin',
  ])
    .option('--pin-file <file>', "the pin file (default: the policy's, else STP's)")
    .option('--print-pin-file', 'only print where the pin file is');
  onRun<{ pinFile?: string; printPinFile?: boolean }>(command, async ({ flags, options }) => {
    const { checkout, locatePinFile } = await import('../../ops/change/checkout.js');
    if (flags.printPinFile) {
      const pinFile = (await locatePinFile({ ...options, pinFile: flags.pinFile })) ?? null;
      return flags.json ? printJson({ pinFile }) : printLines(pinFile ? [pinFile] : []);
    }
    const result = await checkout({ ...options, pinFile: flags.pinFile });
    if (flags.json) printJson(result);
    else {
      const verb = result.changed ? 'Checked out' : 'Already at';
      const where = result.branch ? `on ${result.branch}` : 'with HEAD detached';
      printLines([safe(`${verb} ${shortId(result.commit)}, ${where}.`)]);
    }
  });
}
