import type { SourceContext } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { entryAtCommit, freshEntry, releasesOf } from '../entry-for.js';

/** All that an upstream has had, as commits in the scratch repository. */
export interface Timeline {
  tips: string[];
  /** The releases, by commit. */
  tags: Map<string, string>;
  /** The lock entry of one of the commits, under a spec's filter. */
  entryAt(spec: PackageSpec, commit: string): Promise<LockEntry>;
}

/** Each release of a download costs a download. */
const MOST_DOWNLOADS = 20;

async function timelineOfRepository(context: SourceContext, spec: PackageSpec): Promise<Timeline> {
  const releases = await releasesOf(context, spec);
  const { upstream, refs } = releases;
  context.scratchRepo.attach(await upstream.snapshots.everything());
  return {
    tips: [...refs.tags.values(), ...refs.branches.values()],
    // Of two tags on one commit, the release outranks its candidate.
    tags: new Map(releases.all.toReversed().map(({ tag }) => [releases.commitOf(tag), tag])),
    entryAt: (each, commit) => entryAtCommit(context, each, { commit }),
  };
}

async function timelineOfDownloads(context: SourceContext, spec: PackageSpec): Promise<Timeline> {
  const source = context.sources[spec.method];
  const isListed = Boolean(source.keepsOldReleases || spec.releases) && spec.constraint?.kind !== 'exact';
  const request = { spec, remote: spec.remote, locked: undefined, withTimes: false };
  const listed = isListed ? (await source.list(context, request)).releases.slice(0, MOST_DOWNLOADS).reverse() : [];
  const constraints = isListed
    ? listed.map(({ version }) => ({ kind: 'exact', text: version }) as const)
    : [spec.constraint];
  const results = await Promise.all(
    constraints.map((constraint) => orFailure(freshEntry(context, { ...spec, constraint, filter: {} }))),
  );
  const entries = new Map<string, LockEntry>();
  let tip: string | undefined;
  for (const entry of results.flatMap((result) => (result instanceof EspalierError ? [] : result))) {
    tip = context.scratchRepo.commit(entry.tree, tip);
    entries.set(tip, entry);
  }
  if (!tip) throw results[0] ?? new EspalierError('no-match', 'its remote has no release');
  return {
    tips: [tip],
    tags: new Map([...entries].map(([commit, entry]) => [commit, versionLabel(entry)])),
    entryAt(each, commit) {
      const { version } = present(entries.get(commit), 'a downloaded release');
      return freshEntry(context, {
        ...each,
        constraint: version === undefined ? undefined : { kind: 'exact', text: version },
      });
    },
  };
}

export function timelineOf(context: SourceContext, spec: PackageSpec): Promise<Timeline> {
  return (context.sources[spec.method].isRepository ? timelineOfRepository : timelineOfDownloads)(context, spec);
}
