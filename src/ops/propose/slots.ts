import { compareText } from '../../support/text.js';
import { isInScope } from './identity.js';
import type { Branch, Copy, KnownRequest, Situation, Wanted } from './proposal-state.js';

/** All that there is under one branch's name. */
export interface Slot extends Branch {
  /** Espalier's own open pull request from it. */
  request?: KnownRequest;
  /** An open pull request of someone else's that it is the source or the base of. */
  foreign?: KnownRequest;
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
    foreign: open.find((each) => each !== request),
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
export function slotFor(situation: Situation, own: Slot[], { name, names }: Wanted): Slot {
  const mine = own.filter(({ identity }) => identity?.name === name);
  const existing =
    mine.find(({ request }) => request) ?? mine.find((slot) => (situation.isPushing ? slot.remote : slot.local));
  const plain = slotAt(situation, names.plain);
  const isFree = !plain.identity || mine.some((slot) => slot.name === plain.name);
  return existing ?? (names.prefersPlain && isFree ? plain : slotAt(situation, names.scoped));
}

/** Why the branch is in someone's hands, if it is. */
export function workIn({ local, remote, mergedAt }: Slot): string | undefined {
  const holdsWork = (copy: Copy | undefined) => copy?.holdsWork && !mergedAt.includes(copy.commit);
  if (holdsWork(remote)) return "it holds someone's work that is not merged";
  if (holdsWork(local)) return "the local branch holds someone's work that is not merged";
  return local?.isCheckedOut ? 'it is checked out' : undefined;
}

export function usedBy({ foreign }: Slot): string | undefined {
  return foreign && `it is used by #${foreign.number}, whose text is a person's`;
}
