import type { Command } from 'commander';
import type { BumpPlan } from '../../ops/authors.js';
import { EspalierError } from '../../support/errors.js';
import { shortId } from '../../support/text.js';
import { define, onRun, requiredOperand } from '../command.js';
import { askYesNo } from '../prompts.js';
import { hasTerminal, printJson, printLines, safe } from '../terminal.js';

function render({ name, from, to, tag, files }: BumpPlan): string[] {
  return [`${name} ${from} -> ${to}, tag ${tag}`, ...files.map((file) => `  ~ ${file}`)].map(safe);
}

function confirm(plan: BumpPlan, json = false): Promise<boolean> {
  // Under --json stdout holds the result alone, yet a person who is asked must see the plan.
  if (!json) printLines(render(plan));
  else if (hasTerminal()) process.stderr.write(`${render(plan).join('\n')}\n`);
  if (hasTerminal()) return askYesNo('Commit and tag this version?');
  throw new EspalierError('needs-confirmation', 'there is no terminal to ask in, so nothing was changed', [
    'Run again with --yes.',
  ]);
}

export function bumpCommand(program: Command): void {
  const command = define(program, 'bump <version>', "raise your Emacs package's version, commit and tag", [
    'bump minor',
    'bump 2.0.0 --file lisp/tool.el',
  ])
    .option('--file <file>', "the package's main file")
    .option('-s, --signoff', 'add a Signed-off-by line to the commit');
  onRun<{ file?: string; signoff?: boolean }>(command, async ({ flags, options, operands }) => {
    const version = requiredOperand(operands);
    const { bump } = await import('../../ops/authors.js');
    const result = await bump(version, {
      ...options,
      file: flags.file,
      signoff: flags.signoff,
      confirm: flags.yes ? undefined : (plan) => confirm(plan, flags.json),
    });
    if (flags.json) printJson(result);
    else if (!flags.quiet)
      printLines([
        ...(flags.yes ? render(result) : []),
        safe(`Committed ${shortId(result.commit)} and tagged it ${result.tag}; nothing was pushed.`),
      ]);
  });
}
