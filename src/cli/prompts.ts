import { EspalierError, interrupted } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { printableLine } from '../support/text.js';
import { hasTerminal, printNote } from './terminal.js';

export interface MenuItem<T> {
  value: T;
  label: string;
  hint?: string;
}

type Clack = typeof import('@clack/prompts');

async function ask<T>(
  prompt: (clack: Clack, common: { input: NodeJS.ReadStream; output: NodeJS.WriteStream }) => Promise<T | symbol>,
): Promise<T> {
  const clack = await import('@clack/prompts');
  clack.updateSettings({ aliases: { '\u0004': 'cancel' } });
  const answer = await prompt(clack, { input: process.stdin, output: process.stderr });
  if (clack.isCancel(answer)) throw interrupted();
  return answer as T;
}

/** Options are numbered, so that their values can be anything. Labels come from upstream, and are made printable. */
function toOptions(choices: MenuItem<unknown>[]): { value: number; label: string; hint?: string }[] {
  return choices.map(({ label, hint }, value) => ({
    value,
    label: printableLine(label),
    hint: hint ? printableLine(hint) : undefined,
  }));
}

export function needTerminal(): void {
  if (!hasTerminal())
    throw new EspalierError('usage', '-i needs a terminal to ask in', [
      'Name the packages and versions on the command line.',
    ]);
}

export function askYesNo(message: string): Promise<boolean> {
  return ask<boolean>(({ confirm }, common) => confirm({ message, initialValue: false, ...common }));
}

export function askText(message: string, placeholder: string): Promise<string> {
  return ask<string>(({ text }, common) =>
    text({
      message,
      placeholder,
      validate: (value) => (value?.trim() ? undefined : 'Type something, or press Ctrl-C.'),
      ...common,
    }),
  );
}

/** With one choice, nothing is asked. */
export async function askOne<T>(message: string, choices: MenuItem<T>[]): Promise<T> {
  const index =
    choices.length === 1
      ? 0
      : await ask<number>(({ select }, common) =>
          select({ message: printableLine(message), options: toOptions(choices), maxItems: 12, ...common }),
        );
  return present(choices[index], 'the picked choice').value;
}

/** A list that is longer than this can be searched by typing. */
const MOST_WITHOUT_SEARCH = 100;

/** Says how to mark, and says so again if nothing was marked. */
export async function askMany<T>(message: string, choices: MenuItem<T>[]): Promise<T[]> {
  const isSearchable = choices.length > MOST_WITHOUT_SEARCH;
  const keys = isSearchable ? 'type to search, Tab marks, Enter goes on' : 'Space marks, "a" marks all, Enter goes on';
  const settings = { message: `${message} (${keys})`, options: toOptions(choices), maxItems: 15, required: false };
  const picked = await ask<number[]>((clack, common) =>
    isSearchable
      ? clack.autocompleteMultiselect({ ...settings, ...common })
      : clack.multiselect({ ...settings, ...common }),
  );
  if (picked.length === 0)
    printNote('note', `nothing was marked; press ${isSearchable ? 'Tab' : 'Space'} on each one you want, then Enter`);
  return picked.map((index) => present(choices[index], 'a marked choice').value);
}
