import { redact } from '../../support/text.js';
import { fromFirstRemote } from '../first-remote.js';
import type { ChoiceRequest, Pin, SourceContext } from '../source.js';
import { chooseRef } from './choose-ref.js';
import { checkLockedTag, chooseRelease } from './choose-release.js';
import { chooseTip, type GitChoice } from './choose-tip.js';
import { openReleases } from './releases.js';

async function chooseAt(context: SourceContext, request: ChoiceRequest, remote: string): Promise<GitChoice> {
  const { spec, held } = request;
  const pinned = spec.ref !== undefined && held !== undefined && !held.branch;
  if (pinned && held.version !== spec.ref) return held;
  const releases = await openReleases(context, spec, remote);
  if (pinned) return checkLockedTag(context, releases, request, held);
  if (spec.ref === undefined) {
    return spec.update === 'unstable'
      ? chooseTip(releases, spec.branch, held)
      : chooseRelease(context, releases, request);
  }
  return held?.branch
    ? { ...(await chooseTip(releases, held.branch, held)), ref: spec.ref }
    : chooseRef(releases, spec.ref, held);
}

export async function chooseCommit(context: SourceContext, request: ChoiceRequest): Promise<Pin> {
  const { name, remote, otherRemotes } = request.spec;
  const choice = await fromFirstRemote(context, { name, remotes: [remote, ...otherRemotes] }, (url) =>
    chooseAt(context, request, url),
  );
  return { ...choice, method: 'git', remote: redact(remote) };
}
