import type { Command } from 'commander';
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

/** What could come in place of the last word. It never asks a remote, and never fails. */
export async function complete(program: Command, words: string[], base: ReadOnlyOptions): Promise<string[]> {
  const [, flag, value] = /^(--[\w-]+)=(.*)$/.exec(words.at(-1) ?? '') ?? [];
  if (flag !== undefined && value !== undefined)
    return (await completeWord(program, [...words.slice(0, -1), flag, value], base)).map((word) => `${flag}=${word}`);
  // Bash hands over the = of --flag=value as a word of its own.
  return completeWord(
    program,
    words.flatMap((word, index) => (word !== '=' ? word : index === words.length - 1 ? '' : [])),
    base,
  );
}

async function completeWord(program: Command, words: string[], base: ReadOnlyOptions): Promise<string[]> {
  const typed = words.at(-1) ?? '';
  let [command, position, cwd] = [program, 0, base.cwd];
  const flagsOf = () => [...command.options, ...program.options];
  let awaiting: Command['options'][number] | undefined;
  for (const word of words.slice(0, -1)) {
    const inner = command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (awaiting?.short === '-C') cwd = word;
    if (!awaiting && inner) command = inner;
    else if (!awaiting && !word.startsWith('-')) position++;
    awaiting = awaiting ? undefined : flagsOf().find((flag) => flag.required && [flag.long, flag.short].includes(word));
  }
  const operands = command.registeredArguments;
  const operand = operands[position] ?? operands.find(({ variadic }) => variadic);
  const kind = awaiting ? (/<(group|target)>/.exec(awaiting.flags)?.[1] ?? '') : (operand?.name() ?? '');
  let found: string[];
  if (!awaiting && typed.startsWith('-')) found = [...flagsOf().flatMap(({ long }) => long ?? []), '--help'];
  else if (!awaiting && command.commands.length > 0)
    found = command.commands.map((each) => each.name()).filter((name) => !name.startsWith('_'));
  else found = (awaiting ?? operand)?.argChoices ?? (await namesFor(kind, command, { ...base, cwd }).catch(() => []));
  return [...new Set(found)].filter((word) => word.startsWith(typed) && word === printableLine(word));
}
