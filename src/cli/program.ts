import { Command } from 'commander';
import { addCommonFlags } from './command.js';
import { applyCommand } from './commands/apply.js';
import { buildCommand } from './commands/build.js';
import { diffCommand } from './commands/diff.js';
import { initCommand } from './commands/init.js';
import { planCommand } from './commands/plan.js';
import { reinstallCommand } from './commands/reinstall.js';
import { rollbackCommand } from './commands/rollback.js';
import { whyCommand } from './commands/why.js';

/** Set by the build. */
declare const ESPALIER_VERSION: string;

const COMMANDS = [
  initCommand,
  planCommand,
  applyCommand,
  diffCommand,
  reinstallCommand,
  rollbackCommand,
  whyCommand,
  buildCommand,
];

export function createProgram(): Command {
  const program = new Command('espalier')
    .description('Keep third-party code in your git repository: declare it, plan it, apply it.')
    .version(ESPALIER_VERSION, '-V, --version', 'print the version')
    .configureHelp({
      showGlobalOptions: true,
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace(/^\[options\] ?/, '')}`,
    })
    .configureOutput({ outputError: () => {} })
    .exitOverride();
  addCommonFlags(program);
  for (const register of COMMANDS) register(program);
  return program;
}
