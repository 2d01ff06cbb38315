import type { Command } from 'commander';
import type { Proposal } from '../../ops/propose/propose.js';
import { redact } from '../../support/text.js';
import { define, onRun } from '../command.js';
import { loadController } from '../controller.js';
import { noteHeldBack } from '../note-held-back.js';
import { printJson, printLines, safe, wrapped } from '../terminal.js';
import type { PlanFlags } from './plan.js';
import { addChoiceFlags } from './plan.js';

type ProposeFlags = PlanFlags & {
  push?: boolean;
  pullRequest?: boolean;
  remote?: string;
  signoff?: boolean;
  notices?: string;
};

function render(proposals: Proposal[], remote: string | undefined): string[] {
  if (proposals.length === 0) return ['Nothing to propose: an upgrade would change no package.'];
  const lines = proposals.flatMap(({ branch, status, title, message }) => [
    `${status.padEnd(9)}  ${branch}`,
    ...[title.replaceAll('\u2060', ''), ...(message?.split('\n') ?? [])].map(
      (text) => `${' '.repeat(11)}${safe(text)}`,
    ),
  ]);
  if (!proposals.some(({ status }) => /created|updated|unchanged/.test(status))) return lines;
  const local = 'The branches are local. To send them, add --push or --pull-request.';
  return [...lines, '', remote === undefined ? local : `The branches are on ${safe(redact(remote))}.`];
}

export function proposeCommand(program: Command): void {
  const command = define(program, 'propose [targets...]', 'make a branch for each upgrade, for review', [
    'propose',
    'propose --pull-request',
  ])
    .option('--push', 'send the branches')
    .option('--pull-request', 'also open or update a pull request for each, with gh or glab')
    .option('--remote <name>', 'where to send them (default: origin)')
    .option('--notices <file>', 'keep this file of notices in step on each branch')
    .option('-s, --signoff', 'add a Signed-off-by line to each commit');
  onRun<ProposeFlags>(addChoiceFlags(command), async (invocation) => {
    const { flags, options, operands: targets } = invocation;
    const { pullRequest, signoff, notices, followMovedTags } = flags;
    const remote = flags.push || pullRequest ? (flags.remote ?? 'origin') : undefined;
    const [{ propose }, { describeProposal }] = await Promise.all([
      import('../../ops/propose/propose.js'),
      import('../views/proposal.js'),
    ]);
    const choice = { followMovedTags, chooseVersion: await loadController(flags.controller) };
    const proposals = await propose({
      ...options,
      ...choice,
      targets,
      remote,
      pullRequest,
      signoff,
      notices,
      describe: describeProposal,
    });
    if (flags.json) printJson({ proposals });
    else printLines(wrapped(render(proposals, remote)));
    if (proposals.length === 0) await noteHeldBack(invocation, targets, { except: [] });
    const statuses = proposals.map(({ status }) => status);
    if (statuses.includes('failed')) process.exitCode = 1;
    else if (statuses.includes('conflict')) process.exitCode = 3;
  });
}
