import { Command } from 'commander';
import { addCommonFlags } from './command.js';
import { addCommand } from './commands/add.js';
import { adoptCommand } from './commands/adopt.js';
import { advisoriesCommand } from './commands/advisories.js';
import { applyCommand } from './commands/apply.js';
import { buildCommand } from './commands/build.js';
import { bumpCommand } from './commands/bump.js';
import { cacheCommand } from './commands/cache.js';
import { checkoutCommand } from './commands/checkout.js';
import { completionCommand } from './commands/completion.js';
import { diffCommand } from './commands/diff.js';
import { findCommand } from './commands/find.js';
import { forkCommand } from './commands/fork.js';
import { frontEndCommand } from './commands/front-end.js';
import { groupCommand } from './commands/group.js';
import { headersCommand } from './commands/headers.js';
import { importCommand } from './commands/import.js';
import { initCommand } from './commands/init.js';
import { listCommand } from './commands/list.js';
import { logCommand } from './commands/log.js';
import { noticesCommand } from './commands/notices.js';
import { outdatedCommand } from './commands/outdated.js';
import { planCommand } from './commands/plan.js';
import { proposeCommand } from './commands/propose.js';
import { pushCommand } from './commands/push.js';
import { reinstallCommand } from './commands/reinstall.js';
import { removeCommand } from './commands/remove.js';
import { repairCommand } from './commands/repair.js';
import { rollbackCommand } from './commands/rollback.js';
import { sbomCommand } from './commands/sbom.js';
import { setCommand } from './commands/set.js';
import { upgradeCommand } from './commands/upgrade.js';
import { verifyCommand } from './commands/verify.js';
import { versionsCommand } from './commands/versions.js';
import { whyCommand } from './commands/why.js';
import { ALIASES, commandIndex } from './habits.js';

/** Set by the build. */
declare const ESPALIER_VERSION: string;

const COMMANDS = {
  'Change packages:': [
    initCommand,
    planCommand,
    applyCommand,
    addCommand,
    removeCommand,
    setCommand,
    groupCommand,
    upgradeCommand,
    proposeCommand,
    reinstallCommand,
    rollbackCommand,
    buildCommand,
  ],
  'Look:': [listCommand, outdatedCommand, versionsCommand, logCommand, whyCommand, diffCommand],
  'Account for packages:': [sbomCommand, noticesCommand, advisoriesCommand],
  'Check, mend and adopt:': [verifyCommand, repairCommand, adoptCommand, importCommand, checkoutCommand],
  'Work with upstream:': [pushCommand, forkCommand, findCommand],
  'For package authors:': [bumpCommand, headersCommand],
  'Set up:': [cacheCommand, completionCommand, frontEndCommand],
};

/** `args` are those that it will parse. Where the command has a --version of its own, the program has none. */
export function createProgram(args: string[] = []): Command {
  const program = new Command('espalier')
    .description('Keep third-party code in your git repository: declare it, plan it, apply it.')
    .configureHelp({
      showGlobalOptions: true,
      subcommandTerm: (command) => command.name(),
    })
    .configureOutput({ outputError: () => {} })
    .exitOverride();
  if (!/^(add|adopt)$/.test(args[commandIndex(args)] ?? ''))
    program.version(ESPALIER_VERSION, '-V, --version', 'print the version');
  addCommonFlags(program);
  for (const [heading, commands] of Object.entries(COMMANDS)) {
    program.commandsGroup(heading);
    for (const register of commands) register(program);
  }
  for (const command of program.commands) command.aliases(ALIASES[command.name()] ?? []);
  return program.helpCommand(true);
}
