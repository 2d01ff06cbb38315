import type { UpstreamHistory } from '../../git/remote/upstream-history.js';
import { type LockEntry, pinOf, versionLabel } from '../../state/lock/lock.js';
import { orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { satisfies } from '../../versions/constraint.js';
import { isPrerelease } from '../../versions/version.js';
import type { Latest, Listing, Point } from '../listing.js';
import type { ListRequest, SourceContext } from '../source.js';
import { chooseCommit } from './choose-commit.js';
import { openReleases } from './releases.js';
import { retainGitPin } from './retain-pin.js';

/** Each commit's time, and its distance from the locked one. */
async function measure(
  history: UpstreamHistory,
  locked: string,
  commits: string[],
): Promise<Map<string, Partial<Point>>> {
  const times = await history.commitTimes(commits);
  const distances = await history.distances(locked, commits);
  return new Map(commits.map((commit, index) => [commit, { time: times.get(commit), ...distances?.[index] }]));
}

export async function latestInGit(
  context: SourceContext,
  { spec, remote, locked: entry }: ListRequest & { locked: LockEntry },
): Promise<Latest> {
  const releases = await openReleases(context, spec, remote);
  const { refs, upstream } = releases;
  const tag = (await releases.newest(({ version }) => spec.prerelease || !isPrerelease(version))).release?.tag;
  const lockedBranch = entry.tracking === 'branch' ? entry.branch : undefined;
  const branch = [spec.branch, lockedBranch, refs.defaultBranch].find((name) => name && refs.branches.has(name));
  const tip = branch === undefined ? undefined : refs.branches.get(branch);
  // A dependency that follows a branch for the sake of a minimum goes on doing so.
  const rules = entry.tracking === 'minimum' ? { ...spec, update: 'unstable' as const } : spec;
  const next = await chooseCommit(context, {
    spec: { ...rules, remote, otherRemotes: [] },
    held: retainGitPin(rules, pinOf(entry)),
  });
  const current = { version: versionLabel(entry), commit: entry.commit };
  const stable = tag === undefined ? null : { version: tag, commit: releases.commitOf(tag) };
  const unstable = tip === undefined ? null : { version: versionLabel({ branch, commit: tip }), commit: tip };
  const wanted = next.commit === entry.commit ? null : { version: versionLabel(next), commit: next.commit };
  const commits = [...new Set([current, stable, unstable, wanted].flatMap((point) => point?.commit ?? []))];
  // Where the history cannot be had, the versions alone are still worth showing.
  const measured = await orFailure(measure(upstream.history, present(entry.commit, 'the locked commit'), commits));
  upstream.markAsked();
  const withMeasures = (point: Point): Point =>
    point.commit && measured instanceof Map ? { ...point, ...measured.get(point.commit) } : point;
  return {
    current: withMeasures(current),
    stable: stable && withMeasures(stable),
    unstable: unstable && withMeasures(unstable),
    wanted: wanted && withMeasures(wanted),
  };
}

export async function listInGit(
  context: SourceContext,
  { spec, remote, locked: entry, withTimes }: ListRequest,
): Promise<Listing> {
  const found = await openReleases(context, spec, remote);
  const { refs, upstream } = found;
  const { passedOver } = await found.newest(({ version }) => !isPrerelease(version));
  const own = (await found.own()).toSorted(
    (a, b) => Number(passedOver.includes(a.tag)) - Number(passedOver.includes(b.tag)),
  );
  const commits = [...own.map(({ tag }) => found.commitOf(tag)), ...refs.branches.values()];
  const known = withTimes ? await upstream.history.commitTimes(commits) : undefined;
  const times = commits.map((commit) => known?.get(commit));
  const releases = own.map((release, index) => {
    const { tag, version } = release;
    return {
      version: tag,
      commit: commits[index],
      time: times[index],
      prerelease: isPrerelease(version),
      allowed: satisfies(release, spec.constraint, spec.prerelease),
      locked: tag === entry?.version,
    };
  });
  const branches = [...refs.branches].map(([branch, commit], index) => ({
    name: branch,
    commit,
    time: times[own.length + index],
    default: branch === refs.defaultBranch,
    locked: branch === entry?.branch,
  }));
  return {
    releases,
    branches: branches.sort((a, b) => Number(b.default) - Number(a.default) || (b.time ?? 0) - (a.time ?? 0)),
  };
}
