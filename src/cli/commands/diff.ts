import type { Command } from 'commander';
import { versionLabel } from '../../state/lock/lock.js';
import { EspalierError } from '../../support/errors.js';
import { checkOutputFolder } from '../../support/output-paths.js';
import { printableLine } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson, printLines, printNote } from '../terminal.js';
import { renderPatch } from '../views/patch.js';

export function diffCommand(program: Command): void {
  const command = define(program, 'diff [targets...]', 'show local edits, as a patch that applies upstream', [
    'diff zlib > fix.patch',
    'diff --stat',
  ]);
  command
    .option('--stat', 'list the changed files only')
    .option('--patches <dir>', "write one package's edits as files for git am");
  onRun<{ stat?: boolean; patches?: string }>(command, async ({ flags, options, operands }) => {
    const { diff } = await import('../../ops/inspect/diff.js');
    if (flags.patches !== undefined) {
      checkOutputFolder(flags.patches);
      const editedNames = async () =>
        (await diff({ ...options, targets: operands, stat: true })).map(({ name }) => name);
      const [name, other] = operands.length === 1 ? operands : await editedNames();
      if (name === undefined || other !== undefined)
        throw new EspalierError('usage', '--patches takes one package that has local edits', ['Name the package.']);
      const { writePatches } = await import('../../ops/upstream/push.js');
      const files = await writePatches(name, flags.patches, options);
      return flags.json ? printJson({ files }) : printLines(files.map(printableLine));
    }
    const diffs = await diff({
      ...options,
      targets: operands,
      stat: flags.stat,
    });
    if (flags.json) {
      const packages = diffs.map(({ name, entry, stats, text }) => ({
        name,
        path: entry.path,
        stats,
        [flags.stat ? 'stat' : 'patch']: text.toString(),
      }));
      return printJson({ packages });
    }
    // `git apply` skips what comes before a patch.
    const parts = diffs.flatMap(({ name, entry, text }) => [
      ...(diffs.length > 1 || operands[0] !== name
        ? [`# ${printableLine(`${name} ${versionLabel(entry)} (${entry.path})`)}\n`]
        : []),
      process.stdout.isTTY ? renderPatch(text, painterFor(process.stdout)) : text,
    ]);
    if (!process.stdout.isTTY) for (const part of parts) process.stdout.write(part);
    else if (parts.length > 0) await printPaged(flags, [parts.join('').replace(/\n$/, '')]);
    if (diffs.length === 0 && process.stdout.isTTY) printNote('note', 'there are no committed local edits');
  });
}
