import type { Command } from 'commander';
import type { VersionList } from '../../ops/inspect/versions.js';
import { define, onRun, requiredOperand } from '../command.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson, safe } from '../terminal.js';
import { durationInWords, formatDate, renderTable } from '../views/table.js';

function render({ releases, branches }: VersionList): string[] {
  const row = (name: string, time: number | undefined, notes: (string | false)[]) => [
    name,
    time ? `${durationInWords(Date.now() / 1000 - time)} ago` : '',
    formatDate(time),
    notes.filter(Boolean).join(', '),
  ];
  const table = (title: string, rows: string[][]) =>
    renderTable([title, 'Age', 'Date', ''], rows, painterFor(process.stdout));
  const released = releases.map(({ version, time, locked, prerelease, allowed, caution }) => {
    const isExplained = prerelease || caution === 'yanked';
    return row(version, time, [
      locked && 'locked',
      prerelease && 'pre-release',
      caution ?? false,
      !allowed && !isExplained && 'not allowed by the manifest',
    ]);
  });
  const branched = branches.map((branch) =>
    row(branch.name, branch.time, [branch.locked && 'followed', branch.default && 'default']),
  );
  return [
    ...(released.length > 0 ? table('Release', released) : ['No releases.']),
    ...(branched.length > 0 ? ['', ...table('Branch', branched)] : []),
  ];
}

export function versionsCommand(program: Command): void {
  const command = define(program, 'versions <package>', "list a package's or a remote's releases and branches", [
    'versions zlib',
    'versions github:fmtlib/fmt',
  ]);
  command.option('--all-remotes', 'for a name, ask every place that offers it');
  onRun<{ allRemotes?: boolean }>(command, async ({ flags, options, operands }) => {
    const operand = requiredOperand(operands);
    const { versions } = await import('../../ops/inspect/versions.js');
    const lists = await versions(operand, { ...options, everyRemote: flags.allRemotes });
    if (flags.json) printJson(flags.allRemotes ? { remotes: lists } : lists[0]);
    else
      await printPaged(
        flags,
        lists.flatMap((list) => (flags.allRemotes ? [safe(list.remote), ...render(list), ''] : render(list))),
      );
  });
}
