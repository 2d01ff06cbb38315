import { isInScope } from './identity.js';
import type { BranchAction, KnownRequest, Reconciliation, Situation, WantedProposal } from './proposal-state.js';
import { saysTheSame, type VersionChange } from './request-marks.js';
import { ownSlots, requestHolding, type Slot, slotFor, workHolding } from './slots.js';

/* The one decision of `propose`: from what is wanted and what is there, to what is to be done. No I/O. */

type ProposalOutcome = Reconciliation['proposals'][number];

function proposes(request: KnownRequest | undefined, changes: VersionChange[]): boolean {
  const has = ({ name, to }: VersionChange) => request?.changes.some((each) => each.name === name && each.to === to);
  return changes.length > 0 && changes.every(has);
}

/**
 * The pull request in which this upgrade was declined, by closing it unmerged. For a package, its own version must have
 * been declined; for a group, the version of each member. An open pull request for the same versions overrides that.
 */
function declinedIn(
  { requests = [], scope }: Situation,
  slot: Slot,
  { name, changes }: WantedProposal,
): KnownRequest | undefined {
  if (proposes(slot.request, changes) || proposes(slot.othersRequest, changes)) return undefined;
  const closed = requests.filter(
    (each) => each.state === 'closed' && !each.isWithdrawn && isInScope(each.identity, scope),
  );
  const own = changes.filter((change) => change.name === name);
  const found = (own.length > 0 ? own : changes).map((change) => closed.findLast((each) => proposes(each, [change])));
  return found.every(Boolean) ? found[0] : undefined;
}

/** A group's open pull request that has this upgrade too. Only a run that names the group changes it. */
function groupWith(
  { requests = [], scope, groups, wanted: all }: Situation,
  wanted: WantedProposal,
): KnownRequest | undefined {
  const isOtherGroup = (name: string | undefined) =>
    groups.some((group) => group === name) && !all.some((each) => each.name === name);
  return requests.find(
    (each) =>
      each.state === 'open' &&
      isInScope(each.identity, scope) &&
      isOtherGroup(each.identity?.name) &&
      proposes(each, wanted.changes),
  );
}

/** Git keeps branches as files, so none may be named as the folder of another. */
function clashOf({ branchNames, isPushing }: Situation, branch: string): string | undefined {
  const isInTheWay = (other: string) => branch.startsWith(`${other}/`) || other.startsWith(`${branch}/`);
  const remote = isPushing ? branchNames.remote.find(isInTheWay) : undefined;
  const other = remote ?? branchNames.local.find(isInTheWay);
  const where = remote ? 'the remote' : 'this repository';
  return (
    other && `${where} has a branch named ${other}, and git cannot have ${branch} beside it; rename or delete ${other}`
  );
}

function requestActions(
  { requests, scope }: Situation,
  { request, othersRequest }: Slot,
  wanted: WantedProposal,
): BranchAction[] {
  if (!requests || (!request && othersRequest?.base === scope.base)) return [];
  if (!request) return [{ kind: 'open' }];
  const isAccurate =
    request.title === wanted.title.trim() &&
    saysTheSame(request.body, wanted.body) &&
    proposes(request, wanted.changes);
  return isAccurate ? [] : [{ kind: 'edit', number: request.number }];
}

function decide(situation: Situation, slot: Slot, wanted: WantedProposal): ProposalOutcome {
  const { name: branch, local, remote, mergedAt } = slot;
  const stay = (status: ProposalOutcome['status'], message: string) => ({
    name: wanted.name,
    branch,
    status,
    message,
    actions: [],
  });
  const group = situation.groups.includes(wanted.name) ? undefined : groupWith(situation, wanted);
  if (group) return { ...stay('unchanged', `it is part of #${group.number}`), branch: group.branch };
  const declined = declinedIn(situation, slot, wanted);
  if (declined)
    return stay('declined', `#${declined.number} was closed unmerged; reopen it to have this version after all`);
  // Someone may be resolving the conflict on the branch.
  const resolving = proposes(slot.request, wanted.changes) ? workHolding(slot) : undefined;
  if (wanted.kind !== 'ready') return resolving ? stay('kept', resolving) : stay(wanted.kind, wanted.message);
  if (slot.identity && !isInScope(slot.identity, situation.scope))
    return stay('kept', `its pull request is now for ${slot.identity.base}; once that ends, it follows releases again`);
  const published = situation.isPushing ? remote : local;
  const isCurrent = published?.digest === wanted.digest && !mergedAt.includes(published.commit);
  const held = workHolding(slot) ?? (isCurrent ? undefined : requestHolding(slot));
  if (held) return stay('kept', `${held}; once that ends, or the branch is deleted, it follows releases again`);
  const clash = isCurrent ? undefined : clashOf(situation, branch);
  if (clash) return stay('failed', clash);

  const write: BranchAction = { kind: 'write-branch', from: local?.commit };
  const moves: BranchAction[] = situation.isPushing ? [write, { kind: 'push', from: remote?.commit }] : [write];
  const actions = [...(isCurrent ? [] : moves), ...requestActions(situation, slot, wanted)];
  const isNew = isCurrent ? actions[0]?.kind === 'open' : !published;
  const status = actions.length === 0 ? 'unchanged' : isNew ? 'created' : 'updated';
  return { name: wanted.name, branch, status, actions };
}

/** Why one of this scope's branches is no longer needed. `undefined` if it is needed, or if that is not known. */
function whyObsolete(
  { wanted, upToDate, declared }: Situation,
  outcomes: ProposalOutcome[],
  slot: Slot,
  name: string,
): string | undefined {
  const outcome = outcomes.find((each) => each.name === name);
  const isProposed = (each: ProposalOutcome | undefined) =>
    each && ['created', 'updated', 'unchanged'].includes(each.status);
  if (!outcome) {
    const wider = outcomes.find((each) => each.name === wanted.find(({ includes }) => includes.includes(name))?.name);
    if (wider) return isProposed(wider) ? `its upgrade is now part of ${wider.branch}` : undefined;
    if (upToDate.includes(name)) return `${name} has no upgrade to take`;
    return declared && !declared.includes(name) ? `${name} is no longer vendored` : undefined;
  }
  if (outcome.branch !== slot.name) return isProposed(outcome) ? `${outcome.branch} takes its place` : undefined;
  if (!slot.request) return undefined;
  if (outcome.status === 'declined') return 'an upgrade would now take a version that was declined';
  // Beside a newer version that conflicts, an older one is still worth having, unless the base has moved on.
  const now = wanted.find((each) => each.name === name)?.changes ?? [];
  const hasBaseMovedOn = slot.request.changes.some(
    (old) => old.from && now.some((each) => each.name === old.name && each.from !== old.from),
  );
  return outcome.status === 'conflict' && hasBaseMovedOn
    ? `${name} is no longer at the version that it starts from`
    : undefined;
}

function removalOf({ request, remote, local }: Slot): BranchAction[] {
  const actions: (BranchAction | undefined)[] = [
    request && { kind: 'close', number: request.number, body: request.body },
    remote && { kind: 'delete-branch', from: remote.commit },
    local && { kind: 'delete-local-branch', from: local.commit },
  ];
  return actions.filter((action) => action !== undefined);
}

/** Puts off the proposals that would go over the limit. Without a forge, branches are counted. */
function withinLimit(
  { limit, requests, isPushing }: Situation,
  own: Slot[],
  result: Reconciliation,
): ProposalOutcome[] {
  if (limit === undefined) return result.proposals;
  const isOpen = (slot: Slot) => (requests ? slot.request : isPushing ? slot.remote : slot.local);
  const isLeaving = ({ name }: Slot) =>
    result.obsolete.some(({ branch, heldBy }) => branch === name && !(requests && heldBy));
  let open = own.filter((slot) => isOpen(slot) && !isLeaving(slot)).length;
  return result.proposals.map((outcome) => {
    const opens = requests ? outcome.actions.some(({ kind }) => kind === 'open') : outcome.status === 'created';
    if (!opens || ++open <= limit) return outcome;
    return { ...outcome, status: 'waiting', message: `the limit of ${limit} open proposals is reached`, actions: [] };
  });
}

export function reconcile(situation: Situation): Reconciliation {
  const own = ownSlots(situation);
  const proposals = situation.wanted.map((wanted) => decide(situation, slotFor(situation, own, wanted), wanted));
  const obsolete = own.flatMap((slot) => {
    const name = slot.identity?.name;
    const reason = name && whyObsolete(situation, proposals, slot, name);
    if (!name || !reason) return [];
    const heldBy = workHolding(slot) ?? requestHolding(slot);
    return { name, branch: slot.name, reason, heldBy, actions: situation.requests && !heldBy ? removalOf(slot) : [] };
  });
  return { obsolete, proposals: withinLimit(situation, own, { obsolete, proposals }) };
}
