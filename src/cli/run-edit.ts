import type { Command } from 'commander';
import type { EditOptions } from '../ops/edit/edit.js';
import type { ApplyResult } from '../ops/options.js';
import { addExecuteFlags, type Invocation } from './command.js';
import { type ExecuteFlags, runChange } from './run-change.js';

export type EditFlags = ExecuteFlags & { apply?: boolean };

export function addEditFlags(command: Command): Command {
  return addExecuteFlags(command.option('--no-apply', 'only edit the manifest'));
}

/** `runChange` for a command that edits the manifest, and so takes --no-apply. */
export function runEdit(
  invocation: Invocation<EditFlags>,
  operation: (options: EditOptions) => Promise<ApplyResult>,
): Promise<ApplyResult> {
  return runChange(invocation, (options) => operation({ ...options, apply: invocation.flags.apply }));
}
