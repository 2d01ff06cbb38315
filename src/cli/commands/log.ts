import type { Command } from 'commander';
import { plural, printableLine, shortId } from '../../support/text.js';
import { define, onRun, requiredOperand } from '../command.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson } from '../terminal.js';
import { type Cell, formatDate, renderTable } from '../views/table.js';

export function logCommand(program: Command): void {
  const command = define(program, 'log <package>', "show upstream's commits since the locked version", ['log zlib'])
    .option('--refresh', 'fetch again, though the history is under a day old')
    .option('--unstable', 'up to the tip of the branch, not the newest release');
  onRun<{ refresh?: boolean; unstable?: boolean }>(command, async ({ flags, options, operands }) => {
    const target = requiredOperand(operands);
    const { log } = await import('../../ops/inspect/log.js');
    const result = await log(target, {
      ...options,
      refresh: flags.refresh,
      unstable: flags.unstable,
    });
    if (flags.json) return printJson(result);
    const { name, from, to, commits } = result;
    const rows = commits.map(({ commit, time, subject, tags }): Cell[] => [
      { text: shortId(commit), style: 'yellow' },
      formatDate(time),
      `${tags.length > 0 ? `(${tags.join(', ')}) ` : ''}${subject}`,
    ]);
    const heading =
      rows.length > 0
        ? `${name} ${from} -> ${to}: ${plural(rows.length, 'commit')}`
        : `${name} ${from}: upstream's ${to} has no commit that it lacks`;
    await printPaged(flags, [printableLine(heading), ...renderTable(undefined, rows, painterFor(process.stdout))]);
  });
}
