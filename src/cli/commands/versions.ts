import type { Command } from 'commander';
import type { VersionList } from '../../ops/inspect/versions.js';
import { formatDuration } from '../../support/duration.js';
import { define, onRun } from '../command.js';
import { painterFor, printJson, printLines } from '../terminal.js';
import { formatDate, renderTable } from '../views/table.js';

function render({ releases, branches }: VersionList): string[] {
  const row = (name: string, time: number | undefined, notes: (string | false)[]) => [
    name,
    time ? `${formatDuration(Date.now() / 1000 - time)} ago` : '',
    formatDate(time),
    notes.filter(Boolean).join(', '),
  ];
  const table = (title: string, rows: string[][]) =>
    renderTable([title, 'Age', 'Date', ''], rows, painterFor(process.stdout));
  const released = releases.map(({ version, time, locked, prerelease, allowed }) =>
    row(version, time, [locked && 'locked', prerelease ? 'pre-release' : !allowed && 'not allowed by the manifest']),
  );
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
  onRun(command, async ({ flags, options, operands: [operand = ''] }) => {
    const [list] = (await (await import('../../ops/inspect/versions.js')).versions(operand, options)) as [VersionList];
    if (flags.json) printJson(list);
    else printLines(render(list));
  });
}
