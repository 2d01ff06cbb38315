import { EspalierError, interrupted } from '../support/errors.js';
import { printableLine } from '../support/text.js';
import { hasTerminal } from './terminal.js';

export interface Choice<T> {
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
function toOptions(choices: Choice<unknown>[]): { value: number; label: string; hint?: string }[] {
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
export async function askOne<T>(message: string, choices: Choice<T>[]): Promise<T> {
  const index =
    choices.length === 1
      ? 0
      : await ask<number>(({ select }, common) =>
          select({ message: printableLine(message), options: toOptions(choices), maxItems: 12, ...common }),
        );
  return (choices[index] as Choice<T>).value;
}

/** A long list can be searched by typing. */
export async function askMany<T>(message: string, choices: Choice<T>[]): Promise<T[]> {
  const settings = { message, options: toOptions(choices), maxItems: 15, required: false };
  const picked = await ask<number[]>((clack, common) =>
    choices.length > 100
      ? clack.autocompleteMultiselect({ ...settings, ...common })
      : clack.multiselect({ ...settings, ...common }),
  );
  return picked.map((index) => (choices[index] as Choice<T>).value);
}
