import type { Forge, PullRequestText } from '../../forge/forge.js';
import { moveRef } from '../../git/host/host.js';
import { isTolerable } from '../../support/errors.js';
import { present, unreachable } from '../../support/invariants.js';
import type { Session } from '../session.js';
import { type OwnRemote, withoutHooks } from './own-remote.js';
import { messageWithHints } from './plan-unit.js';
import type { BranchDecision } from './proposal-state.js';
import { withdrawnBody } from './request-marks.js';

/** Where a run's branches and pull requests go. */
export interface ProposalDestination {
  session: Session;
  base: string;
  remote?: OwnRemote;
  forge?: Forge;
}

/** What the actions on one branch need. */
export interface BranchMaterial {
  /** Writes the commits, and returns the last. */
  write?(): Promise<string>;
  text?: PullRequestText;
  onOpened?(address: string | undefined): void;
  /** Why it is closed, in Markdown. */
  reason?: string;
}

/** Does one branch's actions. Returns why one failed, if one did: the next run sees what is left to do. */
export async function carryOut(
  destination: ProposalDestination,
  { branch, actions }: BranchDecision,
  material: BranchMaterial,
): Promise<string | undefined> {
  const forge = () => present(destination.forge, 'the forge');
  const remote = () => present(destination.remote, 'the remote');
  const text = () => present(material.text, "a pull request's text");
  const moveLocal = (from: string | undefined, to: string | null) =>
    moveRef(withoutHooks(destination.session.host), `refs/heads/${branch}`, {
      from: from ?? null,
      to,
      reason: 'espalier: propose',
    });
  let written: string | undefined;
  try {
    for (const action of actions) {
      switch (action.kind) {
        case 'write-branch':
          written = await present(material.write, 'a way to write the branch')();
          await moveLocal(action.from, written);
          break;
        case 'push':
          await remote().moveBranch(branch, action.from, present(written, 'the commit to push'));
          break;
        case 'delete-branch':
          await remote().moveBranch(branch, action.from, undefined);
          break;
        case 'delete-local-branch':
          await moveLocal(action.from, null);
          break;
        case 'open': {
          const address = await forge().open(branch, destination.base, text());
          material.onOpened?.(address);
          break;
        }
        case 'edit':
          await forge().edit(action.number, text());
          break;
        case 'close':
          await forge().close(action.number, withdrawnBody(action.body, present(material.reason, 'the reason')));
          break;
        default:
          unreachable(action);
      }
    }
    return undefined;
  } catch (error) {
    if (!isTolerable(error)) throw error;
    return messageWithHints(error);
  }
}
