/* Accepts the command names that people know from other tools, and suggests one for a mistyped name. */
import type { Command } from 'commander';
import { EspalierError } from '../support/errors.js';
import { didYouMean } from '../support/suggest.js';

/** What other tools call the same thing. */
export const ALIASES: Record<string, string[]> = {
  plan: ['status'],
  apply: ['install', 'sync'],
  remove: ['rm', 'uninstall'],
  upgrade: ['update', 'up'],
  list: ['ls'],
  verify: ['check'],
  notices: ['licenses'],
};

/** These commands discard edits, so they are never suggested for a mistyped name. */
const NEVER_SUGGESTED = ['reinstall', 'remove', 'rollback'];
/** The flags of the whole program that take a value. */
const GLOBAL_FLAGS_WITH_VALUE = ['-C', '-j', '--jobs'];

/** Where the command's name stands among the arguments, or -1. */
export function commandIndex(args: string[]): number {
  return args.findIndex(
    (word, index) => !word.startsWith('-') && !GLOBAL_FLAGS_WITH_VALUE.includes(args[index - 1] ?? ''),
  );
}

/** `install` with a remote or a version adds it, as in npm and cargo. With none it is `apply`. */
export function asMeant(args: string[]): string[] {
  const at = commandIndex(args);
  if (args[at] !== 'install') return args;
  const takesValue = /^(-C|-j|--(jobs|plan|expect|controller|on-conflict))$/;
  const hasOperand = args.some(
    (word, index) => index > at && !word.startsWith('-') && !takesValue.test(args[index - 1] ?? ''),
  );
  return hasOperand ? args.with(at, 'add') : args;
}

export function checkCommand(program: Command, args: string[]): void {
  const typed = args[commandIndex(args)];
  const namesOf = (commands: readonly Command[]) =>
    commands.flatMap((command) => [command.name(), ...command.aliases()]);
  if (typed === undefined || ['help', ...namesOf(program.commands)].includes(typed)) return;
  const harmless = program.commands.filter(
    (command) => !NEVER_SUGGESTED.includes(command.name()) && !command.name().startsWith('_'),
  );
  throw new EspalierError('usage', `unknown command '${typed}'${didYouMean(typed, namesOf(harmless))}`, [
    '"espalier --help" lists the commands.',
  ]);
}
