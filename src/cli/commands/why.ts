import type { Command } from 'commander';
import type { Explanation } from '../../ops/inspect/why.js';
import { define, onRun } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

function render({ name, package: provider, version, declared, groups, builtIn, chains }: Explanation): string[] {
  const state =
    provider === null
      ? builtIn
        ? 'is built in'
        : 'is not installed'
      : provider === name
        ? version
        : `is part of ${provider} ${version}`;
  const route = (chain: Explanation['chains'][number]) =>
    [
      chain[0]?.package,
      ...chain.map(({ requires, minimum }) => (minimum === '*' ? requires : `${requires} (>= ${minimum})`)),
    ].join(' -> ');
  return [
    `${name} ${state}`,
    ...(declared ? [`  declared in the manifest${groups.length > 0 ? ` (groups: ${groups.join(', ')})` : ''}`] : []),
    ...chains.map((chain) => `  required: ${route(chain)}`),
  ];
}

export function whyCommand(program: Command): void {
  onRun(
    define(program, 'why <name>', 'show what needs a package', ['why dash']),
    async ({ flags, options, operands: [name = ''] }) => {
      const explanation = await (await import('../../ops/inspect/why.js')).why(name, options);
      if (flags.json) printJson(explanation);
      else printLines(render(explanation).map(safe));
    },
  );
}
