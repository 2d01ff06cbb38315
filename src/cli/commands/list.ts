import type { Command } from 'commander';
import { addStaleFlag, define, onRun } from '../command.js';
import { printPaged } from '../pager.js';
import { painterFor, printJson } from '../terminal.js';

export function listCommand(program: Command): void {
  const command = define(program, 'list [targets...]', 'show the packages, with no network', [
    'list',
    'list --tree',
  ]).option('--tree', 'show what each one requires');
  onRun<{ tree?: boolean; staleAfter?: number }>(addStaleFlag(command), async ({ flags, options, operands }) => {
    const { list } = await import('../../ops/inspect/list.js');
    const { renderList, renderTree } = await import('../views/list.js');
    const result = await list({ ...options, targets: operands, staleAfter: flags.staleAfter });
    const render = flags.tree && result.packages.length > 0 ? renderTree : renderList;
    if (flags.json) printJson(result);
    else await printPaged(flags, render(result.packages, painterFor(process.stdout)));
  });
}
