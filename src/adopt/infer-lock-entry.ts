import { obtainPristine, upstreamTree } from '../content/build-content.js';
import type { SubtreeMark } from '../git/host/subtree-marks.js';
import { distancesFrom } from '../plan/observe/find-moved.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import type { LockEntry } from '../state/lock/lock.js';
import { canonicalEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { redact } from '../support/text.js';
import { entryAtCommit, freshEntry, isForeign, releasesOf } from './entry-for.js';
import { searchUpstream, warnOfReverts } from './match/search-upstream.js';

export interface Evidence {
  spec: PackageSpec;
  /** The folder's tree. */
  tree: string;
  /** For a shared package, all that is in its folder. Another version may own other files. */
  folder?: string;
  /** What the lock says, or said: both sides of a conflict, or a deleted one. The most trusted comes first. */
  claims: LockEntry[];
  marks: SubtreeMark[];
}

/** A claim's commit or digest is taken at its word. Its tree and its tag are asked of upstream, if that answers. */
async function corrected(context: SourceContext, spec: PackageSpec, claim: LockEntry): Promise<LockEntry> {
  const tree =
    (claim.commit ?? claim.sha256) && (await orFailure(upstreamTree(context, claim, originOf(spec.name, claim, spec))));
  if (typeof tree !== 'string') return claim;
  const { commit, version, provides } = claim;
  const entry = canonicalEntry({ ...claim, tree, provides: tree === claim.tree ? provides : undefined });
  if (!commit || !version || claim.remote !== redact(spec.remote)) return entry;
  const releases = await orFailure(releasesOf(context, spec));
  return releases instanceof EspalierError ? entry : { ...entry, version: await releases.versionAt(commit, version) };
}

/** What the newest subtree trailer says, unless the lock already says that or something later. */
async function entryAtMark(
  context: SourceContext,
  { spec, marks: [mark] }: Evidence,
  claims: LockEntry[],
): Promise<LockEntry[]> {
  if (!mark || !context.sources[spec.method].isRepository || claims.some(({ commit }) => commit === mark.commit))
    return [];
  if (await isForeign(context, spec, mark.commit)) return [];
  const { history } = context.upstreams.get(spec.remote);
  for (const { commit } of claims)
    if (commit && (await orFailure(history.isAncestor(mark.commit, commit))) === true) return [];
  const entry = await orFailure(entryAtCommit(context, spec, mark));
  return entry instanceof EspalierError ? [] : [entry];
}

async function confirmed(context: SourceContext, spec: PackageSpec, claims: LockEntry[]): Promise<LockEntry[]> {
  const failures = await Promise.all(
    claims.map((claim) => orFailure(obtainPristine(context, claim, originOf(spec.name, claim, spec)))),
  );
  return claims.filter((_, index) => !failures[index]);
}

async function closest(
  { scratchRepo }: SourceContext,
  tree: string,
  entries: LockEntry[],
): Promise<LockEntry | undefined> {
  if (entries.length < 2) return entries[0];
  const distances = await distancesFrom(
    scratchRepo,
    tree,
    entries.map((entry) => entry.tree),
  );
  return entries[distances.indexOf(Math.min(...distances))];
}

/**
 * The lock entry that explains a folder. A claim that upstream confirms stays, unless the folder is exactly another
 * version. Without one: the version that the manifest states, one that the files equal, a subtree trailer, and last
 * the likeliest in upstream's history.
 */
export async function inferLockEntry(context: SourceContext, evidence: Evidence): Promise<LockEntry> {
  const { spec, tree } = evidence;
  const claims = await Promise.all(evidence.claims.map((claim) => corrected(context, spec, claim)));
  const unedited = claims.find((claim) => claim.tree === tree);
  if (unedited) return unedited;
  const standing = await confirmed(context, spec, claims);
  const isStated = standing.length === 0 && (spec.constraint?.kind === 'exact' || spec.ref !== undefined);
  const stated = isStated ? await orFailure(freshEntry(context, spec)) : undefined;
  const recorded =
    stated && !(stated instanceof EspalierError) && !stated.branch
      ? stated
      : await closest(context, tree, [...standing, ...(await entryAtMark(context, evidence, standing))]);
  if (recorded?.tree === tree) return recorded;

  const keep = recorded?.commit ? [recorded.commit] : [];
  const everyVersion =
    context.sources[spec.method].versionIsLabel && !spec.releases ? spec : { ...spec, constraint: undefined };
  const search = await orFailure(
    searchUpstream(context, { spec: everyVersion, tree: evidence.folder ?? tree, layout: 'declared', keep }),
  );
  if (search instanceof EspalierError) return recorded ?? claims[0] ?? Promise.reject(search);
  const exact = recorded === stated && stated ? undefined : await search.exactEntry(spec);
  if (exact) return exact;
  const match = recorded ? search.at(recorded.commit ?? 'none') : search.best;
  if (recorded === stated && stated && !search.best) throw noResemblance();
  const entry = recorded ?? (match && (await search.timeline.entryAt(spec, match.commit))) ?? claims[0];
  if (!entry) throw noResemblance();
  if (!standing.includes(entry)) warnOfReverts(context, spec.name, entry, match);
  return entry;
}

function noResemblance(): EspalierError {
  return new EspalierError('no-match', 'nothing in its remote resembles the folder');
}
