import { upstreamTree } from '../content/build-content.js';
import type { SubtreeMark } from '../git/host/subtree-marks.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import { sameFilter } from '../state/filter.js';
import type { LockEntry } from '../state/lock/lock.js';
import { canonicalEntry, versionLabel } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { redact } from '../support/text.js';
import { entryAtCommit, freshEntry, isUnknownUpstream, releasesOf } from './entry-for.js';
import { findBase } from './find-base.js';
import { warnOfReverts } from './match/search-upstream.js';

export interface Clues {
  spec: PackageSpec;
  /** The folder's tree. */
  tree: string;
  /** For a shared package, all that is in its folder. Another version may own other files. */
  folder?: string;
  /** The entries that the lock has or had: both sides of a conflict, or a deleted one. The most trusted comes first. */
  claims: LockEntry[];
  marks: SubtreeMark[];
}

/** Trusts an entry's commit or digest. Takes its tree and its tag from upstream, if upstream answers. */
async function checkedAgainstUpstream(context: SourceContext, spec: PackageSpec, claim: LockEntry): Promise<LockEntry> {
  const tree =
    (claim.commit ?? claim.sha256) && (await orFailure(upstreamTree(context, claim, originOf(spec.name, claim, spec))));
  if (typeof tree !== 'string') return claim;
  const { commit, version, provides } = claim;
  const entry = canonicalEntry({ ...claim, tree, provides: tree === claim.tree ? provides : undefined });
  if (!commit || !version || claim.remote !== redact(spec.remote)) return entry;
  const releases = await orFailure(releasesOf(context, spec));
  return releases instanceof EspalierError ? entry : { ...entry, version: await releases.versionAt(commit, version) };
}

/** In a merge, one side may have changed the filter and the other the version. The files then have both changes. */
async function withMergedFilter(context: SourceContext, spec: PackageSpec, sides: LockEntry[]): Promise<LockEntry[]> {
  const filtered = sides.find((side) => sameFilter(side, spec.filter));
  const entries: LockEntry[] = [];
  for (const { commit, version } of sides.filter((side) => filtered && !sameFilter(side, spec.filter))) {
    const entry =
      commit && commit !== filtered?.commit && (await orFailure(entryAtCommit(context, spec, { commit, version })));
    if (entry && !(entry instanceof EspalierError)) entries.push(entry);
  }
  return entries;
}

/** What the newest subtree trailer says, unless the lock already says that or something later. */
async function entryFromTrailer(
  context: SourceContext,
  { spec, marks: [mark] }: Clues,
  claims: LockEntry[],
): Promise<LockEntry[]> {
  if (!mark || !context.sources[spec.method].isRepository || claims.some(({ commit }) => commit === mark.commit))
    return [];
  if (await isUnknownUpstream(context, spec, mark.commit)) return [];
  const { history } = context.upstreams.get(spec.remote);
  for (const { commit } of claims) {
    const isLater = commit && (await orFailure(history.isAncestor(mark.commit, commit)));
    if (isLater === true) return [];
  }
  const entry = await orFailure(entryAtCommit(context, spec, { commit: mark.commit }));
  return entry instanceof EspalierError ? [] : [entry];
}

/**
 * Works out the lock entry that fits a folder's files. A claim counts as recorded only if its pristine tree can be
 * found.
 */
export async function inferLockEntry(context: SourceContext, clues: Clues): Promise<LockEntry> {
  const { spec, tree, folder } = clues;
  const locked = await Promise.all(clues.claims.map((claim) => checkedAgainstUpstream(context, spec, claim)));
  const claims = [...(await withMergedFilter(context, spec, locked)), ...locked];
  const unedited = claims.find((claim) => claim.tree === tree);
  if (unedited) return unedited;
  const confirmed: LockEntry[] = [];
  for (const claim of claims) {
    const { remotes } = originOf(spec.name, claim, spec);
    const pristine = await context.pristine.find(spec.name, claim, { reach: 'upstream', remotes });
    if (pristine.kind !== 'missing') confirmed.push(claim);
  }
  const isPinned = confirmed.length === 0 && (spec.constraint?.kind === 'exact' || spec.ref !== undefined);
  const pinned = isPinned ? await orFailure(freshEntry(context, spec)) : undefined;
  const stated = pinned instanceof EspalierError || pinned?.branch ? undefined : pinned;
  const recorded = stated ? [] : [...confirmed, ...(await entryFromTrailer(context, clues, confirmed))];
  const { base, match, reason } = await findBase(context, {
    spec,
    tree,
    folder,
    stated,
    recorded,
    unconfirmed: claims[0],
  });
  if (claims[0] && (reason === 'unconfirmed' || reason === 'likeliest')) {
    const outcome =
      reason === 'likeliest'
        ? `${versionLabel(base)} is the closest, and all that differs from it counts as your edits; check them with "espalier diff"`
        : 'the lock stays as it is, and an upgrade will need --on-conflict';
    const message = `the locked ${versionLabel(claims[0])} is not in this repository, and upstream cannot supply it; ${outcome}`;
    context.warn({ code: 'base-missing', package: spec.name, message });
  }
  if (!confirmed.includes(base)) warnOfReverts(context, spec.name, base, match);
  return base;
}
