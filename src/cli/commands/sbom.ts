import type { Command } from 'commander';
import { checkOutputFile } from '../../support/output-paths.js';
import { define, onRun } from '../command.js';
import { printJson, saveJson } from '../terminal.js';

export function sbomCommand(program: Command): void {
  const command = define(program, 'sbom', 'print a CycloneDX bill of materials', ['sbom --out bom.json']).option(
    '--out <file>',
    'write it to a file',
  );
  onRun<{ out?: string }>(command, async ({ flags, options }) => {
    if (flags.out) checkOutputFile(flags.out);
    const { sbom } = await import('../../ops/inventory/sbom.js');
    const document = await sbom(options);
    if (flags.out) saveJson(flags.out, document);
    else printJson(document);
  });
}
