import type { Command } from 'commander';
import { EspalierError } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { checkNotFolder } from '../../support/output-paths.js';
import { sameText } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { printJson, printLines, safe, saveOutput } from '../terminal.js';

export function noticesCommand(program: Command): void {
  const command = define(program, 'notices', "print each package's source and licence texts", [
    'notices --out NOTICES.txt',
    'notices --out NOTICES.txt --check',
  ])
    .option('--out <file>', 'write them to a file')
    .option('--check', 'with --out: write nothing, and exit with 2 if the file is out of date');
  onRun<{ out?: string; check?: boolean }>(command, async ({ flags, options }) => {
    const { out, check, json } = flags;
    if (check && !out)
      throw new EspalierError('usage', '--check needs the file to check', ['Name it with --out FILE.']);
    if (out) checkNotFolder(out);
    const { notices, noticesAsText } = await import('../../ops/inventory/notices.js');
    const packages = await notices(options);
    const text = noticesAsText(packages);
    const isCurrent = out !== undefined && sameText(readIfPresent(out), Buffer.from(text));
    if (out && !check && !isCurrent) saveOutput(out, text);
    if (check && !isCurrent) process.exitCode = 2;
    if (json) printJson({ packages, ...(out && { upToDate: isCurrent || !check }) });
    else if (!out) await printPaged(flags, text.trimEnd().split('\n'));
    else if (isCurrent) printLines([safe(`${out} is up to date.`)]);
    else printLines([safe(check ? `${out} is out of date. Run: espalier notices --out ${out}` : `Wrote ${out}.`)]);
  });
}
