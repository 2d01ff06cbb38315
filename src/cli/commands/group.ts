import type { Command } from 'commander';
import type { GroupAction } from '../../ops/edit/group.js';
import { define, onRun, requiredOperand } from '../command.js';
import { onChange } from '../continue-or-abort.js';
import { addEditFlags, type EditFlags, runEdit } from '../run-edit.js';
import { painterFor, printJson, printLines } from '../terminal.js';
import { renderTable } from '../views/table.js';

const ACTIONS: [GroupAction, operands: string, summary: string, example: string][] = [
  ['add', '<group> <packages...>', 'put packages in a group, making it if need be', 'parsers expat fmt'],
  ['remove', '<group> <packages...>', 'take packages out of a group', 'parsers fmt'],
  ['enable', '<group>', "install a group's packages", 'parsers'],
  ['disable', '<group>', "remove a group's packages, and keep them declared", 'parsers'],
  ['delete', '<group>', 'drop a group, and keep its packages', 'parsers'],
];

export function groupCommand(program: Command): void {
  const parent = define(program, 'group', 'list and change groups', ['group list', 'group disable extras']);
  onRun(define(parent, 'list', 'show the groups', ['group list']), async ({ flags, options }) => {
    const { listGroups } = await import('../../ops/edit/group.js');
    const groups = await listGroups(options);
    if (flags.json) return printJson({ groups });
    const rows = groups.map(({ name, enabled, packages }) => [
      name,
      enabled ? 'enabled' : 'disabled',
      packages.join(', '),
    ]);
    printLines(
      rows.length > 0
        ? renderTable(['Group', 'State', 'Packages'], rows, painterFor(process.stdout), Number.POSITIVE_INFINITY)
        : ['No groups.'],
    );
  });
  for (const [action, operands, summary, example] of ACTIONS) {
    onChange<EditFlags>(
      addEditFlags(define(parent, `${action} ${operands}`, summary, [`group ${action} ${example}`])),
      async (invocation) => {
        const group = requiredOperand(invocation.operands);
        const names = invocation.operands.slice(1);
        const { editGroup } = await import('../../ops/edit/group.js');
        await runEdit(invocation, (options) => editGroup({ action, group, names }, options));
      },
    );
  }
}
