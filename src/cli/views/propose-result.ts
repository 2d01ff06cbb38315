import type { BranchAction, BranchDecision } from '../../ops/propose/proposal-state.js';
import type { Obsolete, Proposal, ProposeResult } from '../../ops/propose/propose.js';
import { unreachable } from '../../support/invariants.js';
import { redact } from '../../support/text.js';
import { safe } from '../terminal.js';

const STATUS_WIDTH = 11;

export interface ProposeView {
  remote: string | undefined;
  dryRun?: boolean;
}

function describeAction(action: BranchAction): string {
  switch (action.kind) {
    case 'write-branch':
      return action.from ? 'replace the local branch' : 'make the local branch';
    case 'push':
      return action.from ? "replace the remote's branch" : 'push the branch';
    case 'delete-branch':
      return "delete the remote's branch";
    case 'delete-local-branch':
      return 'delete the local branch';
    case 'open':
      return 'open a pull request';
    case 'edit':
      return `correct the title and the body of #${action.number}`;
    case 'close':
      return `close #${action.number}`;
    default:
      return unreachable(action);
  }
}

function describeObsolete({ actions, heldBy, failure }: Obsolete, { dryRun }: ProposeView): string | undefined {
  if (failure ?? heldBy) return failure ?? `it is left as it is: ${heldBy}`;
  if (actions.length === 0) return 'delete it; with --pull-request, that is done for you';
  const closed = actions.find((action) => action.kind === 'close');
  return dryRun ? undefined : `${closed ? `#${closed.number} is closed, and ` : ''}the branch is deleted`;
}

/** What this run has done to a proposal's pull request. */
function describeRequest({ status, actions, opened }: Proposal, { dryRun }: ProposeView): string | undefined {
  if (dryRun || status === 'failed') return undefined;
  if (actions.some(({ kind }) => kind === 'open')) return `a pull request is opened${opened ? `: ${opened}` : ''}`;
  const edit = actions.find((action) => action.kind === 'edit');
  return edit && `the title and the body of #${edit.number} are brought up to date`;
}

export function hasBranch({ status }: Proposal): boolean {
  return status === 'created' || status === 'updated' || status === 'unchanged';
}

export function renderProposeResult({ proposals, obsolete }: ProposeResult, view: ProposeView): string[] {
  const { remote, dryRun } = view;
  const item = (status: string, { branch, actions }: BranchDecision, details: (string | undefined)[]) => {
    const planned = dryRun ? actions.map((action) => `would ${describeAction(action)}`) : [];
    const lines = [...details.flatMap((text) => text?.split('\n') ?? []), ...planned];
    return [status.padEnd(STATUS_WIDTH) + safe(branch), ...lines.map((text) => ' '.repeat(STATUS_WIDTH) + safe(text))];
  };
  const lines = [
    ...proposals.flatMap((each) =>
      item(each.status, each, [each.title.replaceAll('\u2060', ''), each.message, describeRequest(each, view)]),
    ),
    ...obsolete.flatMap((each) =>
      item(each.failure ? 'failed' : 'obsolete', each, [each.reason, describeObsolete(each, view)]),
    ),
  ];
  const where =
    remote === undefined
      ? 'The branches are local. To send them, add --push or --pull-request.'
      : `The branches are on ${safe(redact(remote))}.`;
  const summary = [
    ...(proposals.length === 0 ? ['Nothing to propose: an upgrade would change no package.'] : []),
    ...(dryRun ? ['Nothing was changed.'] : proposals.some(hasBranch) ? [where] : []),
  ];
  return [...lines, ...(lines.length > 0 && summary.length > 0 ? [''] : []), ...summary];
}

export function proposeResultAsJson({ proposals, obsolete }: ProposeResult, { dryRun }: ProposeView): object {
  const actions = [...obsolete, ...proposals].flatMap(({ name, branch, actions: own }) =>
    own.map((action) => ({ action: action.kind, name, branch, ...('number' in action && { number: action.number }) })),
  );
  return {
    proposals: proposals.map(({ name, branch, status, title, body, message }) => ({
      name,
      branch,
      status,
      title,
      body,
      message,
    })),
    obsolete: obsolete.map(({ name, branch, failure, heldBy }) => ({ name, branch, message: failure ?? heldBy })),
    ...(dryRun && { actions }),
  };
}
