import type { Command, Option } from 'commander';
import { packageKeys } from '../ops/edit/set.js';
import { availableNames } from '../ops/inspect/versions.js';
import { type ReadOnlyOptions, withReadOnlySession } from '../ops/read-only.js';
import { printableLine } from '../support/text.js';

async function namesFor(kind: string, command: Command, options: ReadOnlyOptions): Promise<string[]> {
  if (kind === 'key') return packageKeys();
  if (command.name() === 'add' && !command.parent?.parent && kind === 'packages')
    return availableNames({ ...options, offline: true });
  if (!/^(targets?|packages?|name|group)$/.test(kind)) return [];
  return withReadOnlySession(options, async ({ project: { manifest, lock } }) => [
    ...(kind === 'group' ? [] : [...manifest.packages.keys(), ...lock.keys()]),
    ...(kind.startsWith('package') ? [] : manifest.groups.keys()),
  ]);
}

/** The shell's completions for the last word. It never asks a remote, and never fails. */
export async function complete(program: Command, words: string[], base: ReadOnlyOptions): Promise<string[]> {
  const [, flag, value] = /^(--[\w-]+)=(.*)$/.exec(words.at(-1) ?? '') ?? [];
  if (flag !== undefined && value !== undefined)
    return (await completeWord(program, [...words.slice(0, -1), flag, value], base)).map((word) => `${flag}=${word}`);
  return completeWord(program, withoutEqualsSigns(words), base);
}

/** Bash hands over the = of --flag=value as a word of its own. As the last word, it stands for an empty value. */
function withoutEqualsSigns(words: string[]): string[] {
  const others = words.filter((word) => word !== '=');
  return words.at(-1) === '=' ? [...others, ''] : others;
}

/** Where the words before the last one have led. */
interface CompletionPoint {
  command: Command;
  /** How many operands the command has been given. */
  position: number;
  cwd: string | undefined;
  /** The flag whose value comes next. */
  openFlag: Option | undefined;
}

function flagsOf(command: Command, program: Command): Option[] {
  return [...command.options, ...program.options];
}

function followWords(program: Command, words: string[], cwd: string | undefined): CompletionPoint {
  const point: CompletionPoint = { command: program, position: 0, cwd, openFlag: undefined };
  for (const word of words) {
    if (point.openFlag) {
      if (point.openFlag.short === '-C') point.cwd = word;
      point.openFlag = undefined;
      continue;
    }
    const subcommand = point.command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (subcommand) point.command = subcommand;
    else if (!word.startsWith('-')) point.position++;
    point.openFlag = flagsOf(point.command, program).find(
      (flag) => flag.required && [flag.long, flag.short].includes(word),
    );
  }
  return point;
}

async function completeWord(program: Command, words: string[], base: ReadOnlyOptions): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  const { command, position, cwd, openFlag } = followWords(program, words.slice(0, -1), base.cwd);
  const operands = command.registeredArguments;
  const operand = operands[position] ?? operands.find(({ variadic }) => variadic);
  const kind = openFlag ? (/<(group|target)>/.exec(openFlag.flags)?.[1] ?? '') : (operand?.name() ?? '');
  let found: string[];
  if (!openFlag && typed.startsWith('-'))
    found = [...flagsOf(command, program).flatMap(({ long }) => long ?? []), '--help'];
  else if (!openFlag && command.commands.length > 0)
    found = command.commands.map((each) => each.name()).filter((name) => !name.startsWith('_'));
  else found = (openFlag ?? operand)?.argChoices ?? (await namesFor(kind, command, { ...base, cwd }).catch(() => []));
  return [...new Set(found)].filter((word) => word.startsWith(typed) && word === printableLine(word));
}
