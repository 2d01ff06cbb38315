import { EspalierError } from '../../support/errors.js';
import { nearMatches } from '../../support/suggest.js';
import { redact } from '../../support/text.js';
import { fromFirstRemote } from '../first-remote.js';
import type { ChoiceRequest, Pin, SourceContext } from '../source.js';
import { chooseRelease } from './choose-release.js';
import { chooseTip, type GitChoice } from './choose-tip.js';
import { type GitReleases, openReleases } from './releases.js';
import { checkLockedTag } from './retain-pin.js';

/* Chooses the commit of a git package: the one that its `ref` names, a branch's tip, or a release. */

async function findCommit({ refs, upstream }: GitReleases, ref: string): Promise<string | null | undefined> {
  if (ref === 'HEAD') return refs.head;
  if (/^[0-9a-f]{40}$/i.test(ref)) {
    const id = ref.toLowerCase();
    const tag = [...refs.annotated].find(([, object]) => object === id)?.[0];
    return tag === undefined ? id : refs.tags.get(tag);
  }
  if (/^(refs|pull|merge-requests|changes)\/[\w./-]+$/.test(ref)) {
    const commit = await upstream.otherRef(ref.replace(/^(refs\/)?/, 'refs/'));
    if (commit) return commit;
  }
  // A plain name that the remote does not list is not worth fetching the history for.
  return /^[0-9a-f]{4,}$|-g[0-9a-f]{4,}$|[~^:@]/i.test(ref) ? upstream.history.resolve(ref, refs.head) : undefined;
}

/** Reads `ref` as git would: a tag before a branch, then any revision. */
async function chooseRef(releases: GitReleases, ref: string, held: Pin | undefined): Promise<GitChoice> {
  const { refs, upstream } = releases;
  const tag = [ref, ref.replace(/^(refs\/)?tags\//, '')].find((name) => refs.tags.has(name));
  if (tag !== undefined) return { ref, version: tag, commit: releases.commitOf(tag) };
  const branch = [ref, ref.replace(/^(refs\/)?heads\//, '')].find((name) => refs.branches.has(name));
  if (branch !== undefined) return { ...(await chooseTip(releases, branch, held)), ref };
  const commit = await findCommit(releases, ref);
  if (commit) return { ref, commit, version: await releases.tagAt(commit) };
  const near = nearMatches(ref.replace(/^origin\//, ''), [...refs.tags.keys(), ...refs.branches.keys()], 5);
  throw new EspalierError(
    'unknown-ref',
    `${redact(upstream.url)} has no revision "${ref}"${near.length > 0 ? `; the nearest names are ${near.join(', ')}` : ''}`,
    ['Set "ref" to a tag, a branch or a commit of that remote. A short hash must be unambiguous.'],
  );
}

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
