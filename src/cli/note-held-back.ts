import type { Plan } from '../state/plan-format.js';
import type { Invocation } from './command.js';
import { printNote } from './terminal.js';

/** Says why packages stay below their newest release. With no targets and no `except`, there is nothing to say. */
export async function noteHeldBack(
  { flags, options }: Invocation,
  targets: string[],
  filter: { except?: string[]; exactOnly?: boolean },
): Promise<void> {
  if (flags.quiet || (targets.length === 0 && !filter.except)) return;
  const { heldBack } = await import('../ops/inspect/held-back.js');
  // The command's work is done by now, so nothing here may turn it into a failure.
  const notes = await heldBack({ ...options, ...filter, targets, onUnfinishedApply: undefined }).catch(() => []);
  for (const note of notes) printNote('note', note);
}

/** After an upgrade, explains the packages that it left unchanged: the named ones, or all if nothing changed. */
export async function noteUnchanged(invocation: Invocation, { changes }: Plan): Promise<void> {
  const changed = changes.map(({ name }) => name);
  const { operands } = invocation;
  if (changed.length === 0 || operands.some((target) => !changed.includes(target)))
    await noteHeldBack(invocation, operands, { except: changed });
}
