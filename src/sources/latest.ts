import { commitTimesIn, distance } from '../git/history-queries.js';
import type { UpstreamHistory } from '../git/upstream-history.js';
import { type LockEntry, versionLabel } from '../state/lock.js';
import type { PackageSpec } from '../state/manifest.js';
import { orFailure } from '../support/errors.js';
import { compareEmacsVersions } from '../versions/emacs-version.js';
import { isPrerelease } from '../versions/version.js';
import { currentRelease } from './emacs/archive-source.js';
import { listElpaReleases, pickElpaRelease } from './emacs/elpa-source.js';
import { allowsRelease, dateOfVersion, toRelease } from './emacs/release-file.js';
import { fromFirstRemote } from './first-remote.js';
import { gitSource, openReleases } from './git/git-source.js';
import { pinOf, type SourceContext } from './source.js';

/** A version, as seen from the locked one. */
export interface Point {
  version: string;
  commit?: string;
  /** In seconds. */
  time?: number;
  /** Commits, or for ELPA releases, that it has and the locked version lacks; and the reverse. */
  ahead?: number;
  behind?: number;
}

export interface Latest {
  current: Point;
  stable: Point | null;
  unstable: Point | null;
  /** What an upgrade would take. Null if it would stay. */
  wanted: Point | null;
}

/** Each commit's time, and its distance from the locked one. */
async function measure(
  history: UpstreamHistory,
  locked: string,
  commits: string[],
): Promise<Map<string, Partial<Point>>> {
  const repo = await history.open();
  if ((await commitTimesIn(repo, [locked]))[0] === undefined) await history.fetchOrphan(locked);
  const [times, distances] = await Promise.all([
    commitTimesIn(repo, commits),
    Promise.all(commits.map((commit) => distance(repo, locked, commit))),
  ]);
  return new Map(commits.map((commit, index) => [commit, { time: times[index], ...distances[index] }]));
}

async function latestInGit(
  context: SourceContext,
  spec: PackageSpec,
  entry: LockEntry,
  remote: string,
): Promise<Latest> {
  const releases = await openReleases(context, spec, remote);
  const { refs, upstream } = releases;
  const tag = (await releases.newest(({ version }) => spec.prerelease || !isPrerelease(version))).release?.tag;
  const branch = [spec.branch, entry.tracking === 'branch' ? entry.branch : undefined, refs.defaultBranch].find(
    (name) => refs.branches.has(name ?? ''),
  );
  const tip = refs.branches.get(branch ?? '');
  // A dependency that follows a branch for the sake of a minimum goes on doing so.
  const rules = entry.tracking === 'minimum' ? { ...spec, update: 'unstable' as const } : spec;
  const next = await gitSource.choose(context, {
    spec: { ...rules, remote, otherRemotes: [] },
    held: gitSource.retain(rules, pinOf(entry)),
  });
  const points: (Point | null)[] = [
    { version: versionLabel(entry), commit: entry.commit },
    tag === undefined ? null : { version: tag, commit: releases.commitOf(tag) },
    tip === undefined ? null : { version: versionLabel({ branch, commit: tip }), commit: tip },
    next.commit === entry.commit ? null : { version: versionLabel(next), commit: next.commit },
  ];
  const commits = [...new Set(points.flatMap((point) => point?.commit ?? []))];
  // Where the history cannot be had, the versions alone are still worth showing.
  const measured = await orFailure(measure(upstream.history, entry.commit ?? '', commits));
  const [current, stable = null, unstable = null, wanted = null] = points.map((point) =>
    point && measured instanceof Map ? { ...point, ...measured.get(point.commit ?? '') } : point,
  );
  return { current: current as Point, stable, unstable, wanted };
}

async function latestOnElpa(
  context: SourceContext,
  spec: PackageSpec,
  entry: LockEntry,
  page: string,
): Promise<Latest> {
  const releases = await listElpaReleases(context, page, { asker: spec.name, maxAgeMs: 0 });
  const locked = entry.version ?? '';
  const count = (low: string, high: string) =>
    releases.filter(({ version }) => compareEmacsVersions(version, low) > 0 && compareEmacsVersions(version, high) <= 0)
      .length;
  const point = (version: string): Point => ({
    version,
    time: releases.find((release) => release.version === version)?.time,
    ahead: count(locked, version),
    behind: count(version, locked),
  });
  const stable = releases.find(({ version }) => spec.prerelease || !isPrerelease(toRelease(version).version));
  const next = pickElpaRelease(releases, { spec }).release;
  return {
    current: point(locked),
    stable: stable ? point(stable.version) : null,
    unstable: null,
    wanted: next && compareEmacsVersions(next.version, locked) > 0 ? point(next.version) : null,
  };
}

async function latestInArchive(
  context: SourceContext,
  spec: PackageSpec,
  entry: LockEntry,
  archive: string,
): Promise<Latest> {
  const { version } = await currentRelease(context, spec, archive, true);
  const [current, offered] = [entry.version ?? '', version].map((each) => ({
    version: each,
    time: dateOfVersion(each),
  })) as [Point, Point];
  const isSnapshot = offered.time !== undefined || archive.endsWith('-devel');
  const newer = compareEmacsVersions(version, current.version) > 0 && allowsRelease(spec, version);
  return {
    current,
    stable: isSnapshot ? null : offered,
    unstable: isSnapshot ? offered : null,
    wanted: newer ? offered : null,
  };
}

/** What upstream has now. A plain URL has no newer version to find. */
export function findLatest(context: SourceContext, spec: PackageSpec, entry: LockEntry): Promise<Latest> {
  if (spec.method === 'url' || spec.method !== entry.method)
    return Promise.resolve({ current: { version: versionLabel(entry) }, stable: null, unstable: null, wanted: null });
  const find = { git: latestInGit, elpa: latestOnElpa, archive: latestInArchive }[spec.method];
  return fromFirstRemote(context, { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] }, (remote) =>
    find(context, spec, entry, remote),
  );
}
