import { isAbsolute, join } from 'node:path';
import { type Command, Option } from 'commander';
import type { ForgeKind } from '../../forge/forge.js';
import { checkNotFolder } from '../../support/output-paths.js';
import { define, onRun, wholeNumber } from '../command.js';
import { loadController } from '../controller.js';
import { noteHeldBack } from '../note-held-back.js';
import { printJson, printLines, printNote, wrapped } from '../terminal.js';
import type { PlanFlags } from './plan.js';
import { addChoiceFlags } from './plan.js';

type ProposeFlags = PlanFlags & {
  push?: boolean;
  pullRequest?: boolean;
  remote?: string;
  forge?: ForgeKind;
  limit?: number;
  dryRun?: boolean;
  signoff?: boolean;
  notices?: string;
  subdir?: string;
};

export function proposeCommand(program: Command): void {
  const command = define(program, 'propose [targets...]', 'make a branch for each upgrade, for review', [
    'propose',
    'propose --pull-request --limit 5',
  ])
    .option('--push', 'send the branches')
    .option('--pull-request', 'also open, correct and close their pull requests, with gh or glab')
    .option('--remote <name>', 'where to send them (default: origin)')
    .addOption(new Option('--forge <kind>', 'what the remote is').choices(['github', 'gitlab']))
    .option('--limit <n>', 'open no more while this many are open', wholeNumber)
    .option('--dry-run', 'print the actions, and change nothing')
    .option('--notices <file>', 'keep this file of notices in step on each branch')
    .option('--subdir <folder>', 'for one package: the folder of upstream to take from now on')
    .option('-s, --signoff', 'add a Signed-off-by line to each commit');
  onRun<ProposeFlags>(addChoiceFlags(command), async (invocation) => {
    const { flags, options, operands: targets } = invocation;
    const { pullRequest, forge, limit, dryRun, signoff, notices, subdir, followMovedTags } = flags;
    if (notices !== undefined) checkNotFolder(flags.C && !isAbsolute(notices) ? join(flags.C, notices) : notices);
    const remote = flags.push || pullRequest ? (flags.remote ?? 'origin') : undefined;
    const { propose } = await import('../../ops/propose/propose.js');
    const { describeProposal } = await import('../views/proposal.js');
    const { escapeMarkdown } = await import('../views/markdown.js');
    const views = await import('../views/propose-result.js');
    const result = await propose({
      ...options,
      ...{ targets, remote, pullRequest, forge, limit, dryRun, signoff, notices, subdir, followMovedTags },
      chooseVersion: await loadController(flags.controller),
      describe: describeProposal,
      toMarkdown: escapeMarkdown,
    });
    const { proposals, obsolete, lacksTool } = result;
    if (flags.json) printJson(views.proposeResultAsJson(result, { remote, dryRun }));
    else printLines(wrapped(views.renderProposeResult(result, { remote, dryRun })));
    const pushed = proposals.filter(views.hasBranch).map(({ branch }) => branch);
    if (lacksTool && pushed.length > 0)
      printNote(
        'warning',
        `gh (for GitHub) or glab (for GitLab) is not installed, so the branches are only pushed; install it and run again, or open a pull request yourself for: ${pushed.join(', ')}`,
      );
    if (proposals.length === 0) await noteHeldBack(invocation, targets, { except: [] });
    const statuses = proposals.map(({ status }) => status);
    if (statuses.includes('failed') || obsolete.some(({ failure }) => failure)) process.exitCode = 1;
    else if (statuses.includes('conflict')) process.exitCode = 3;
  });
}
