import { signatureProblem } from '../../git/remote/verify-signature.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { nowInSeconds } from '../../support/duration.js';
import { EspalierError, isTolerable } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { parseTag, parseTagWithPattern } from '../../versions/parse-tag.js';
import { isJump } from '../../versions/schemes.js';
import { compareVersions } from '../../versions/version.js';
import { fromFirstRemote } from '../first-remote.js';
import type { Origin, Pin, Source, SourceContext } from '../source.js';
import { firstRemote } from '../source.js';
import { chooseCommit } from './choose-commit.js';
import { fetchCommit } from './fetch-commit.js';
import { latestInGit, listInGit } from './list-versions.js';
import { openReleases } from './releases.js';
import { retainGitPin } from './retain-pin.js';
import { warnIfStale } from './warn-of-choice.js';

async function isOlder(context: SourceContext, { from, to }: { from: Pin; to: Pin }, origin: Origin): Promise<boolean> {
  const releaseOf = ({ version = '', tagPattern }: Pin) =>
    tagPattern ? parseTagWithPattern(version, tagPattern) : parseTag(version);
  const before = releaseOf(from);
  const after = releaseOf(to);
  const byNumber = before && after ? compareVersions(after.version, before.version) < 0 : false;
  if (before && after && !isJump(before, after) && !isJump(after, before)) return byNumber;
  if (!from.commit) return byNumber;
  const oldCommit = from.commit;
  const newCommit = present(to.commit, "a git pin's commit");
  try {
    const upstream = context.upstreams.get(firstRemote(origin));
    const times = await upstream.history.commitTimes([oldCommit, newCommit]);
    const oldTime = times.get(oldCommit);
    const newTime = times.get(newCommit);
    if (oldTime === undefined || newTime === undefined) return byNumber;
    return newTime === oldTime ? await upstream.history.isAncestor(newCommit, oldCommit) : newTime < oldTime;
  } catch (error) {
    // The answer only decides whether the change is called a downgrade, so a commit that upstream has lost must not
    // block it.
    if (!isTolerable(error)) throw error;
    return byNumber;
  }
}

/** The newest release that an untagged commit descends from. */
export async function findNearestTag(
  context: SourceContext,
  spec: PackageSpec,
  commit: string,
): Promise<string | undefined> {
  return fromFirstRemote(context, { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] }, async (remote) => {
    const releases = await openReleases(context, spec, remote);
    if (releases.all.length === 0) return undefined;
    const before = new Set(await releases.upstream.history.tagsBefore(commit));
    return (await releases.newestTag(({ tag }) => before.has(tag))).release?.tag;
  });
}

/** The pin, marked as signed. A commit that the lock has as signed is not checked again. */
export async function verifyPin(
  context: SourceContext,
  spec: PackageSpec,
  pin: Pin,
  locked: Pin | undefined,
): Promise<Pin> {
  if (locked?.signed && locked.commit === pin.commit) return { ...pin, signed: true };
  const { upstreams } = context;
  const problem = await fromFirstRemote(
    context,
    { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] },
    (remote) =>
      signatureProblem(upstreams.transport.host, upstreams.get(remote), {
        tag: pin.version,
        commit: present(pin.commit, "a git pin's commit"),
      }),
  );
  if (problem === undefined) return { ...pin, signed: true };
  throw new EspalierError('bad-signature', `the signature of ${versionLabel(pin)} cannot be verified: ${problem}`, [
    "Import the maintainer's key, or for ssh signatures list it in the file that gpg.ssh.allowedSignersFile names.",
  ]);
}

export const gitSource: Source = {
  // It gets whatever no other kind recognises.
  recognises: () => false,
  isRepository: true,
  keepsOldReleases: true,
  retain: retainGitPin,
  choose: chooseCommit,
  fetch: fetchCommit,
  review: (context, spec, pin) => warnIfStale(context, spec, pin, nowInSeconds()),
  isOlder,
  list: listInGit,
  latest: latestInGit,
};
