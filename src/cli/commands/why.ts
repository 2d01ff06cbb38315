import type { Command } from 'commander';
import type { Explanation } from '../../ops/inspect/why.js';
import { define, onRun, requiredOperand } from '../command.js';
import { printJson, printLines, safe } from '../terminal.js';

function describeState({ name, package: provider, version, builtIn }: Explanation): string | null {
  if (provider === null) return builtIn ? 'is built in' : 'is not installed';
  return provider === name ? version : `is part of ${provider} ${version}`;
}

function render(explanation: Explanation): string[] {
  const { name, declared, groups, chains } = explanation;
  const route = (chain: Explanation['chains'][number]) =>
    [
      chain[0]?.package,
      ...chain.map(({ requires, minimum }) => (minimum === '*' ? requires : `${requires} (>= ${minimum})`)),
    ].join(' -> ');
  return [
    `${name} ${describeState(explanation)}`,
    ...(declared ? [`  declared in the manifest${groups.length > 0 ? ` (groups: ${groups.join(', ')})` : ''}`] : []),
    ...chains.map((chain) => `  required: ${route(chain)}`),
  ];
}

export function whyCommand(program: Command): void {
  onRun(
    define(program, 'why <name>', 'show what needs a package', ['why dash']),
    async ({ flags, options, operands }) => {
      const name = requiredOperand(operands);
      const { why } = await import('../../ops/inspect/why.js');
      const explanation = await why(name, options);
      if (flags.json) printJson(explanation);
      else printLines(render(explanation).map(safe));
    },
  );
}
