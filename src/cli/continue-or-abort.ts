import { type Command, Option } from 'commander';
import { EspalierError } from '../support/errors.js';
import { type Invocation, onRun } from './command.js';
import { type ExecuteFlags, runChange } from './run-change.js';
import { printJson, printLines, printNote } from './terminal.js';

type ResumeFlag = 'continue' | 'abort';
type ResumeFlags = ExecuteFlags & Partial<Record<ResumeFlag, boolean>>;

/** The flags that each one acts on, besides those of the whole program. */
const HONOURED_FLAGS: Record<ResumeFlag, string[]> = {
  continue: ['continue', 'commit', 'push', 'build', 'hooks', 'signoff'],
  abort: ['abort'],
};

/** The operands and flags that were typed, and would have no effect. */
function unusedWords(command: Command, resumeFlag: ResumeFlag): string[] {
  const unusedFlags = command.options.filter((option) => {
    const name = option.attributeName();
    // --audit and --no-audit share a name, so the value tells which of them was typed.
    const matchesValue = option.negate === (command.getOptionValue(name) === false);
    return command.getOptionValueSource(name) === 'cli' && matchesValue && !HONOURED_FLAGS[resumeFlag].includes(name);
  });
  return [...command.args.map((operand) => `"${operand}"`), ...unusedFlags.flatMap(({ long }) => long ?? [])];
}

function checkUnusedWords(command: Command, resumeFlag: ResumeFlag): void {
  const unused = unusedWords(command, resumeFlag).join(', ');
  if (!unused) return;
  const reason = `--${resumeFlag} acts on the whole apply that stopped`;
  // Scripts rely on `apply` going ahead, as it has since the first release.
  if (command.name() === 'apply') printNote('warning', `${reason}, and ignores ${unused}`);
  else
    throw new EspalierError('usage', `${reason}, and cannot be used with ${unused}`, [
      `Run it alone: espalier apply --${resumeFlag}`,
    ]);
}

async function resume(invocation: Invocation<ResumeFlags>, resumeFlag: ResumeFlag): Promise<void> {
  const { abortApply, continueApply } = await import('../ops/change/resume.js');
  if (resumeFlag === 'continue') {
    await runChange(invocation, continueApply);
    return;
  }
  await abortApply(invocation.options);
  if (invocation.flags.json) printJson({ aborted: true });
  else printLines(['Aborted: the repository is as it was before the apply.']);
}

/** As `onRun`, for a command that can stop on conflicts. With --continue or --abort, it ends the stop instead of running `action`. */
export function onChange<Flags>(command: Command, action: (invocation: Invocation<Flags>) => Promise<unknown>): void {
  const startsAnApply = ['plan', 'upgrade'];
  command
    .addOption(
      new Option('--continue', 'finish an apply that stopped on conflicts').conflicts(['abort', ...startsAnApply]),
    )
    .addOption(new Option('--abort', 'undo an apply that stopped on conflicts').conflicts(startsAnApply));
  const requireNoOperand = () => {
    for (const operand of command.registeredArguments) operand.argOptional();
  };
  command.on('option:continue', requireNoOperand).on('option:abort', requireNoOperand);
  onRun<Flags & ResumeFlags>(command, async (invocation) => {
    if (!invocation.flags.continue && !invocation.flags.abort) return action(invocation);
    const resumeFlag = invocation.flags.abort ? 'abort' : 'continue';
    checkUnusedWords(command, resumeFlag);
    return resume(invocation, resumeFlag);
  });
}
