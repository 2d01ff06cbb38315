import type { Command } from 'commander';
import { addStaleFlag, define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson, printNote } from '../terminal.js';

type OutdatedFlags = { refresh?: boolean; dates?: boolean; exitCode?: boolean; staleAfter?: number };

export function outdatedCommand(program: Command): void {
  const command = define(program, 'outdated [targets...]', 'compare the packages with their upstreams', [
    'outdated',
    'outdated --refresh --exit-code',
  ])
    .option('--refresh', 'ask again, though the answer is not stale')
    .option('--dates', 'show dates, not how much newer each version is')
    .option('--exit-code', 'exit with 2 if an upgrade would change anything');
  onRun<OutdatedFlags>(addStaleFlag(command), async (invocation) => {
    const { flags, options, operands } = invocation;
    const { outdated } = await import('../../ops/inspect/outdated.js');
    const { renderOutdated } = await import('../views/outdated.js');
    const { refresh, dates, staleAfter } = flags;
    const packages = await outdated({ ...options, targets: operands, refresh, dates, staleAfter });
    if (flags.json) printJson({ packages });
    else {
      // Until an unfinished apply is over, no upgrade can start, and none may be called needless.
      const view = { dates, withSummary: !invocation.sawUnfinishedApply() };
      await printPaged(flags, renderOutdated(packages, view, painterFor(process.stdout)));
      for (const { name, error } of packages) if (error) printNote('warning', `${name}: ${error}`);
    }
    if (!flags.exitCode) return;
    // A check that could not be made must not pass for a clean one.
    if (packages.some((row) => row.outdated)) process.exitCode = 2;
    else process.exitCode = packages.some((row) => row.error) ? 1 : 0;
  });
}
