/* What all commands share: their common flags, and the step from a parsed command line to an action. */

import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { Logins } from '../git/remote/logins.js';
import type { CommonOptions } from '../ops/options.js';
import type { Frontend } from '../ops/session.js';
import type { Warning } from '../state/plan-format.js';
import { parseDuration } from '../support/duration.js';
import { EspalierError } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { createReporter } from './progress.js';
import { hasTerminal, printNote } from './terminal.js';

export interface CommonFlags {
  C?: string;
  json?: boolean;
  yes?: boolean;
  offline?: boolean;
  jobs?: number;
  verbose?: boolean;
  quiet?: boolean;
  pager?: boolean;
}

/** What a command's action gets: its flags, and the options that every operation takes. */
export interface Invocation<Flags = object> {
  flags: Flags & CommonFlags;
  options: CommonOptions & Frontend;
  operands: string[];
  /** Whether the command has come upon an apply that has stopped, was interrupted or is running. */
  sawUnfinishedApply(): boolean;
}

/** Aborted by Ctrl-C and the other signals that end a run. */
export const interruption = new AbortController();

export function wholeNumber(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

export function addCommonFlags(program: Command): void {
  program
    .option('-C <dir>', 'start in this folder', (dir: string, earlier: string | undefined) =>
      resolve(earlier ?? '.', dir),
    )
    .option('--json', 'print the result as JSON')
    .option('-y, --yes', 'do not ask before changing anything')
    .option('--offline', 'ask no remote; use the cache')
    .option('-j, --jobs <n>', 'how many remotes to talk to at once (default: 16)', wholeNumber)
    .option('--no-pager', 'print long output without the pager')
    .option('--verbose', 'show each git command')
    .option('-q, --quiet', 'show no progress, and no plan where nothing is asked');
}

/** The flags with which a command makes no plan: --no-apply, --continue and --abort. */
const FLAGS_WITHOUT_PLAN = ['apply', 'continue', 'abort'];

/** For the commands that only write the manifest and the lock. */
export function addRecordFlags(command: Command): Command {
  return command
    .option('--commit', 'commit, whatever the policy says')
    .option('--no-commit', 'leave the changes staged')
    .option('-s, --signoff', 'add a Signed-off-by line to each commit')
    .option('--push', 'push after committing')
    .option('--no-push', 'do not push, whatever the policy says')
    .addOption(new Option('--dry-run', 'print the plan, and change nothing').conflicts(FLAGS_WITHOUT_PLAN))
    .option('--diff', 'with --dry-run: show what happens to each file')
    .addOption(
      new Option('--expect <file>', 'go ahead without asking, if the plan equals this saved one').conflicts(
        FLAGS_WITHOUT_PLAN,
      ),
    );
}

/** For the commands that change packages. `onChange` adds --continue and --abort. */
export function addExecuteFlags(command: Command): Command {
  return addRecordFlags(command)
    .addOption(
      new Option('--on-conflict <mode>', 'when local edits conflict (default: fail)').choices([
        'fail',
        'markers',
        'ours',
        'theirs',
      ]),
    )
    .option('--audit', 'review each diff first, whatever the policy says')
    .option('--no-audit', 'review nothing')
    .option('--build', 'build what changes, whatever the policy says')
    .option('--no-build', 'build nothing')
    .option('--no-hooks', 'run none of the hooks in the manifest');
}

export function define(parent: Command, usage: string, summary: string, examples: string[]): Command {
  const lines = examples.map((example) => `  espalier ${example}`).join('\n');
  return parent
    .command(usage)
    .description(summary)
    .addHelpText('after', `\nExample${examples.length > 1 ? 's' : ''}:\n${lines}`);
}

/** The operands, in which each package's folder is replaced by its name. No name holds a slash. */
async function withPackageNames(command: Command, options: CommonOptions): Promise<string[]> {
  const { args, registeredArguments: declared } = command;
  const takesName = (index: number) =>
    /^(targets|package|name)$/.test((declared[index] ?? declared.at(-1))?.name() ?? '') &&
    !/^(versions|find)$/.test(command.name());
  if (!args.some((word, index) => word.includes('/') && takesName(index))) return args;
  const { namesByFolder } = await import('../ops/inspect/name-at.js');
  const nameAt = await namesByFolder(options);
  return args.map((word, index) => (takesName(index) && nameAt(word)) || word);
}

function parseStaleAfter(text: string): number {
  const seconds = parseDuration(text);
  if (seconds !== undefined) return seconds;
  throw new EspalierError('usage', `--stale-after takes a time such as 30m, 12h or 7d, not "${text}"`);
}

export function addStaleFlag(command: Command): Command {
  return command.option('--stale-after <time>', "how long upstream's answers are good for (1d)", parseStaleAfter);
}

export function addDependencyFlag(command: Command): Command {
  return command.option('--dependency <choice>', 'NAME=REMOTE, NAME@VERSION or NAME#BRANCH; may be repeated', collect);
}

export function onRun<Flags>(command: Command, action: (invocation: Invocation<Flags>) => Promise<unknown>): void {
  command.action(async () => {
    const flags = command.optsWithGlobals<Flags & CommonFlags & { dependency?: string[] }>();
    const options = {
      cwd: flags.C,
      offline: flags.offline,
      jobs: flags.jobs,
      signal: interruption.signal,
      reporter: createReporter(flags),
      interactive: hasTerminal(),
      dependencies: flags.dependency,
      logins: new Logins(),
    };
    let sawUnfinishedApply = false;
    const onUnfinishedApply = ({ message }: Warning) => {
      if (!sawUnfinishedApply && !flags.json) printNote('warning', message);
      sawUnfinishedApply = true;
    };
    try {
      await action({
        flags,
        options: { ...options, onUnfinishedApply },
        operands: await withPackageNames(command, options),
        sawUnfinishedApply: () => sawUnfinishedApply,
      });
    } finally {
      options.logins.close();
    }
  });
}

/** An operand that the command's usage requires, so that the parser has checked for it. */
export function requiredOperand(operands: string[], index = 0): string {
  return present(operands[index], 'a required operand');
}

/** For a flag that may be given more than once. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
