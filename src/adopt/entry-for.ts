import { buildContent } from '../content/build-content.js';
import { resolveEntry } from '../resolve/resolve-entries.js';
import { fromFirstRemote } from '../sources/first-remote.js';
import { gitSource } from '../sources/git/git-source.js';
import { type GitReleases, openReleases } from '../sources/git/releases.js';
import type { Pin, SourceContext } from '../sources/source.js';
import { canonicalEntry, type LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { redact } from '../support/text.js';

/*
 * Makes lock entries for code that is already in the host, and answers the questions about upstream that this raises.
 */

export function releasesOf(context: SourceContext, spec: PackageSpec): Promise<GitReleases> {
  return fromFirstRemote(context, { name: spec.name, remotes: [spec.remote, ...spec.otherRemotes] }, (remote) =>
    openReleases(context, spec, remote),
  );
}

async function remoteHasCommit(
  context: SourceContext,
  spec: PackageSpec,
  remote: string,
  commit: string,
): Promise<boolean> {
  const { refs, upstream } = await openReleases(context, spec, remote);
  return [...refs.tags.values(), ...refs.branches.values()].includes(commit) || upstream.history.has(commit);
}

/**
 * Whether no remote that answers has the commit on a branch or a tag. A subtree trailer may name the user's own split,
 * or a fork's commit. With that as the base, the user's edits would pass for upstream's, and the next upgrade would
 * lose them.
 */
export async function isUnknownUpstream(context: SourceContext, spec: PackageSpec, commit: string): Promise<boolean> {
  let answered = false;
  for (const remote of [spec.remote, ...spec.otherRemotes]) {
    const held = await orFailure(remoteHasCommit(context, spec, remote, commit));
    if (held === true) return false;
    answered ||= held === false;
  }
  return answered;
}

/** The branch to follow from a commit that the default branch does not hold. */
export async function sideBranchOf({ refs, upstream }: GitReleases, commit: string): Promise<string | undefined> {
  if (refs.defaultBranch !== undefined && refs.branches.get(refs.defaultBranch) === commit) return undefined;
  const branches = await upstream.history.branchesWith(commit);
  if (branches.some((branch) => branch === refs.defaultBranch)) return undefined;
  // A topic branch that started there holds the commit too, and will soon be gone.
  return branches.find((branch) => /^(dev|devel|develop|development|next|unstable)$/.test(branch)) ?? branches[0];
}

/**
 * The pin for a commit that is already vendored. It is written so that the manifest's update policy goes on from there.
 */
function pinAt(
  spec: PackageSpec,
  { commit, version, defaultBranch }: { commit: string; version?: string; defaultBranch?: string },
): Pin {
  const base = { method: 'git', remote: redact(spec.remote), commit, version } as const;
  const branch = spec.branch ?? defaultBranch ?? 'HEAD';
  if (spec.ref) return spec.ref === version || commit.startsWith(spec.ref) ? { ...base, ref: spec.ref } : base;
  if (spec.update === 'unstable') return { ...base, branch, tracking: spec.branch ? 'branch' : 'default-branch' };
  return version === undefined ? { ...base, branch, tracking: 'no-release' } : { ...base, tagPattern: spec.tagPattern };
}

export interface KnownCommit {
  commit: string;
  /** Its tag, as far as that is known without upstream. */
  version?: string;
  /** Places to try before the manifest's remotes. */
  nearby?: string[];
}

/**
 * The lock entry for a package that is at a known commit. Its tree is made from that commit, and never from a squash,
 * which a rebase may have changed. Where the host holds the commit itself, a dead remote is no obstacle.
 */
export async function entryAtCommit(
  context: SourceContext,
  spec: PackageSpec,
  { commit, version, nearby = [] }: KnownCommit,
): Promise<LockEntry> {
  const { name, remote, otherRemotes, filter, path, requires } = spec;
  const root = (await context.scratchRepo.info(`${commit}^{tree}`))?.id;
  const tree = root && (await context.scratchRepo.hasWholeTree(root)) ? root : undefined;
  const listed = await orFailure(releasesOf(context, spec));
  const releases = listed instanceof EspalierError ? undefined : listed;
  if (listed instanceof EspalierError && (tree || nearby.length > 0))
    context.warn({ code: 'remote-unchecked', package: name, message: listed.message });
  const tag = releases ? await releases.versionAt(commit, version) : version;
  const pin = pinAt(spec, { commit, version: tag, defaultBranch: releases?.refs.defaultBranch });
  const url = context.upstreams.get(remote).url;
  const quiet = { ...context, warn: () => {} };
  const fetched = tree
    ? { pin, treeish: tree }
    : await gitSource.fetch(quiet, pin, { name, remotes: [...nearby, remote, ...otherRemotes] });
  return canonicalEntry({
    ...pin,
    ...(await buildContent(quiet, name, { ...fetched, url }, filter)),
    path,
    requires: Object.fromEntries(requires),
  });
}

/** The entry that installing this spec afresh would lock. */
export async function freshEntry(context: SourceContext, spec: PackageSpec): Promise<LockEntry> {
  const request = { name: spec.name, spec, locked: undefined, upgrade: false, followMovedTags: false, needs: [] };
  return (await resolveEntry(context, request)).entry;
}
