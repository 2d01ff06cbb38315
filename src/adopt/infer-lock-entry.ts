import { obtainPristine, upstreamTree } from '../content/build-content.js';
import type { SubtreeMark } from '../git/host/subtree-marks.js';
import { originOf } from '../sources/origin.js';
import type { SourceContext } from '../sources/source.js';
import { canonicalEntry, type LockEntry } from '../state/lock/lock.js';
import type { PackageSpec } from '../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { redact } from '../support/text.js';
import { versionOf } from '../versions/parse-tag.js';
import { compareVersions } from '../versions/version.js';
import { byDistance, closestCommit } from './closest.js';
import { entryAtCommit, freshEntry, isForeign, releasesOf } from './entry-for.js';

const MAX_RELEASES = 20;

export interface Evidence {
  spec: PackageSpec;
  /** The folder's tree. */
  tree: string;
  /** What the lock says, or said: both sides of a conflict, or a deleted one. The most trusted comes first. */
  claims: LockEntry[];
  marks: SubtreeMark[];
}

async function successes(attempts: Promise<LockEntry>[]): Promise<{ entries: LockEntry[]; failure?: EspalierError }> {
  const results = await Promise.all(attempts.map(orFailure));
  return {
    entries: results.flatMap((result) => (result instanceof EspalierError ? [] : result)),
    failure: results.find((result) => result instanceof EspalierError),
  };
}

async function searchUpstream(context: SourceContext, { spec, tree }: Evidence): Promise<Promise<LockEntry>[]> {
  const source = context.sources[spec.method];
  if (!source.keepsOldReleases) return [freshEntry(context, spec)];
  if (!source.isRepository) {
    const { releases } = await source.list(context, { spec, remote: spec.remote, locked: undefined, withTimes: false });
    return releases
      .slice(0, MAX_RELEASES)
      .map(({ version }) => freshEntry(context, { ...spec, constraint: { kind: 'exact', text: version } }));
  }
  const commit = await closestCommit(context, await releasesOf(context, spec), { tree, subdir: spec.filter.subdir });
  if (commit) return [entryAtCommit(context, spec, { commit })];
  throw new EspalierError('no-match', 'nothing in its remote resembles the folder', ['Check "remote" and "subdir".']);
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

async function entryAtMark(context: SourceContext, spec: PackageSpec, mark: SubtreeMark): Promise<LockEntry> {
  if (!(await isForeign(context, spec, mark.commit))) return entryAtCommit(context, spec, mark);
  throw new EspalierError('no-match', `its remote does not have the commit ${mark.commit}`);
}

function isLater(entry: LockEntry, than: LockEntry): boolean {
  const [a, b] = [entry, than].map(({ version, tagPattern }) => versionOf(version, tagPattern));
  return a !== undefined && b !== undefined && compareVersions(a, b) > 0;
}

/** The lock entry that best explains a folder: from what the lock says, from subtree trailers, else from upstream's history. */
export async function inferLockEntry(context: SourceContext, evidence: Evidence): Promise<LockEntry> {
  const { spec, tree, marks } = evidence;
  const claims = await Promise.all(evidence.claims.map((claim) => corrected(context, spec, claim)));
  const exact = claims.find((claim) => claim.tree === tree);
  if (exact) return exact;
  const checked = claims.map((claim) =>
    obtainPristine(context, claim, originOf(spec.name, claim, spec)).then(() => claim),
  );
  const pulled = context.sources[spec.method].isRepository
    ? marks.slice(0, 2).filter(({ commit }) => !claims.some((claim) => claim.commit === commit))
    : [];
  // Trailers that are older than the lock describe what an upgrade has since replaced.
  const fresh = claims.length > 0 && marks[0] !== pulled[0] ? [] : pulled;
  const known = await successes([...checked, ...fresh.map((mark) => entryAtMark(context, spec, mark))]);
  const [best] = await byDistance(
    context.scratchRepo,
    tree,
    known.entries.map((entry) => ({ entry, tree: entry.tree })),
  );
  if (best && (best.tree === tree || !claims.includes(best.entry))) return best.entry;

  const attempts = await orFailure(searchUpstream(context, evidence));
  const searched = attempts instanceof EspalierError ? { entries: [], failure: attempts } : await successes(attempts);
  // Against a lock that makes sense, only a later release counts: an edit may well undo part of an upgrade.
  const rivals = searched.entries.filter((entry) => !best || isLater(entry, best.entry));
  const [winner] = await byDistance(context.scratchRepo, tree, [
    ...(best ? [best] : []),
    ...rivals.map((entry) => ({ entry, tree: entry.tree })),
  ]);
  const entry = winner?.entry ?? claims[0];
  if (entry) return entry;
  throw searched.failure ?? known.failure;
}
