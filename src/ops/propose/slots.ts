import { compareText } from '../../support/text.js';
import { isInScope } from './identity.js';
import type { Branch, BranchCopy, KnownRequest, Situation, WantedProposal } from './proposal-state.js';

/** A branch name, with the local branch, the remote branch and the pull requests that use it. */
export interface Slot extends Branch {
  /** Espalier's own open pull request from it. */
  request?: KnownRequest;
  /** Someone else's open pull request, from this branch or into it. */
  othersRequest?: KnownRequest;
  /** The commits at which a pull request from it was merged. */
  mergedAt: (string | undefined)[];
}

function slotAt({ branches, requests = [], scope }: Situation, name: string): Slot {
  const branch = branches.find((each) => each.name === name);
  const open = requests.filter((each) => each.state === 'open' && (each.branch === name || each.base === name));
  const own = open.filter((each) => each.branch === name && each.isOwn);
  const request = own.find(({ identity }) => isInScope(identity, scope)) ?? own[0];
  const merged = requests.filter((each) => each.state === 'merged' && each.branch === name && each.base === scope.base);
  return {
    ...branch,
    name,
    // A pull request that was pointed at another base takes its branch along.
    identity:
      request?.identity ??
      branch?.identity ??
      merged.find(({ isOwn, commit }) => isOwn && commit === branch?.remote?.commit)?.identity,
    request,
    othersRequest: open.find((each) => each !== request),
    mergedAt: merged.map(({ commit }) => commit),
  };
}

/** The slots that are, or were, proposals of this run's scope. */
export function ownSlots(situation: Situation): Slot[] {
  const { branches, requests = [], scope } = situation;
  const names = new Set([...branches.map(({ name }) => name), ...requests.map(({ branch }) => branch)]);
  return [...names]
    .sort(compareText)
    .map((name) => slotAt(situation, name))
    .filter(({ identity }) => isInScope(identity, scope));
}

/** A proposal stays under the name that it has. A new one takes the plain name, unless that is another proposal's. */
export function slotFor(situation: Situation, own: Slot[], { name, names }: WantedProposal): Slot {
  const mine = own.filter(({ identity }) => identity?.name === name);
  const existing =
    mine.find(({ request }) => request) ?? mine.find((slot) => (situation.isPushing ? slot.remote : slot.local));
  const plain = slotAt(situation, names.plain);
  const isFree = !plain.identity || mine.some((slot) => slot.name === plain.name);
  return existing ?? (names.prefersPlain && isFree ? plain : slotAt(situation, names.scoped));
}

/** Why the branch must be left alone, if it holds someone's work or is checked out. */
export function workHolding({ local, remote, mergedAt }: Slot): string | undefined {
  const holdsWork = (copy: BranchCopy | undefined) => copy?.holdsWork && !mergedAt.includes(copy.commit);
  if (holdsWork(remote)) return "it holds someone's work that is not merged";
  if (holdsWork(local)) return "the local branch holds someone's work that is not merged";
  return local?.isCheckedOut ? 'it is checked out' : undefined;
}

/** Why the branch must be left alone, if someone else's pull request uses it. */
export function requestHolding({ othersRequest }: Slot): string | undefined {
  return othersRequest && `it is used by #${othersRequest.number}, whose text is a person's`;
}
