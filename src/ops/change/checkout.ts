import { resolve } from 'node:path';
import { readHead, resolveCommit } from '../../git/host/host.js';
import { isOnOtherRef } from '../../git/host/host-history.js';
import { checkNoOperation } from '../../git/host/operation.js';
import { hasTrackedChanges, switchTo } from '../../git/host/switch-revision.js';
import { Transport } from '../../git/remote/transport.js';
import { EspalierError } from '../../support/errors.js';
import { readOrStartProject } from '../edit/edit.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { inWorkspace, type Workspace } from '../session.js';
import { PIN_FORMATS } from '../wiring.js';
import { pinFileOf, readPin } from './pin-file.js';
import { withApplyLock } from './plan-and-apply.js';

type CheckoutOptions = ReadOnlyOptions & { pinFile?: string };

function pinFileFor(workspace: Workspace, { pinFile }: CheckoutOptions): string | undefined {
  return pinFile === undefined
    ? (pinFileOf(readOrStartProject(workspace)) ??
        PIN_FORMATS.map((format) => format.find(workspace.cwd)).find(Boolean))
    : resolve(pinFile);
}

export function locatePinFile(options: CheckoutOptions): Promise<string | undefined> {
  return inWorkspace(options, async (workspace) => pinFileFor(workspace, options));
}

/** Returns the package repository to the pinned revision, unless that would lose work. */
export function checkout(
  options: CheckoutOptions,
): Promise<{ commit: string; branch: string | null; changed: boolean }> {
  return withApplyLock(options, async (workspace) => {
    const { host, runtime } = workspace;
    const file = pinFileFor(workspace, options);
    if (!file)
      throw new EspalierError('no-pin-file', 'there is no pin file to check out', [
        'Set "policy.pin-file" in the manifest, or name one with --pin-file.',
      ]);
    const commit = readPin(file);
    const head = await readHead(host);
    if (head.commit === commit) return { commit, branch: head.ref?.replace('refs/heads/', '') ?? null, changed: false };
    await checkNoOperation(host);
    if (await hasTrackedChanges(host))
      throw new EspalierError('uncommitted-changes', `${host.root} has uncommitted changes`, [
        'Commit, stash or discard them first.',
      ]);
    if (!head.ref && head.commit && !(await isOnOtherRef(host, head.commit, null))) {
      throw new EspalierError(
        'would-lose-commits',
        `HEAD is detached at ${head.commit}, which no branch or tag holds`,
        ['Keep those commits first: git branch NAME'],
      );
    }
    if (!(await resolveCommit(host, commit)) && !runtime.offline)
      await new Transport(workspace).run(host, 'its remotes', ['fetch', '--all', '--progress']);
    if (!(await resolveCommit(host, commit))) {
      throw new EspalierError('unknown-revision', `the pinned commit ${commit} is not in ${host.root}`, [
        'Push it from the machine that made it, and run this in the package repository.',
      ]);
    }
    return { commit, branch: await switchTo(host, commit), changed: true };
  });
}
