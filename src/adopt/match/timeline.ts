import type { SourceContext } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { entryAtCommit, freshEntry, releasesOf } from '../entry-for.js';
import { roundsOfReleases } from './releases-to-try.js';

/** An upstream's history, as commits in the scratch repository. Each downloaded release is made into a commit. */
export interface Timeline {
  tips: string[];
  /** The releases, by commit. */
  tags: Map<string, string>;
  /** The lock entry of one of the commits, under a spec's filter. */
  entryAt(spec: PackageSpec, commit: string): Promise<LockEntry>;
}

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

/** `releases` is highest first. Without it, there is only the version that the spec names. */
async function timelineOfDownloads(context: SourceContext, spec: PackageSpec, releases?: string[]): Promise<Timeline> {
  const constraints = releases?.toReversed().map((text) => ({ kind: 'exact', text }) as const) ?? [spec.constraint];
  // Warnings about a release matter only if it is the one that is taken.
  const quiet = { ...context, warn: () => {} };
  const results = await Promise.all(
    constraints.map((constraint) => orFailure(freshEntry(quiet, { ...spec, constraint, filter: {} }))),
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

/** A part of upstream's past to compare a copy with. */
export interface SearchAttempt {
  open(): Promise<Timeline>;
  /** Whether a match with this version leaves no need for the next attempt. */
  settles(version: string | undefined): boolean;
}

/** A repository is searched whole. Downloads are searched a few at a time. */
export async function attemptsFor(context: SourceContext, spec: PackageSpec, tree: string): Promise<SearchAttempt[]> {
  const source = context.sources[spec.method];
  if (source.isRepository) return [{ open: () => timelineOfRepository(context, spec), settles: () => true }];
  const isListed = Boolean(source.keepsOldReleases || spec.releases) && spec.constraint?.kind !== 'exact';
  const request = { spec, remote: spec.remote, locked: undefined, withTimes: false };
  const offered = isListed ? (await source.list(context, request)).releases : [];
  const listed = offered.filter(({ allowed }) => allowed || !spec.constraint);
  if (listed.length === 0) return [{ open: () => timelineOfDownloads(context, spec), settles: () => true }];
  const rounds = await roundsOfReleases(context.scratchRepo, { tree, path: spec.path }, listed);
  return rounds.map(({ releases, settles }) => ({
    open: () => timelineOfDownloads(context, spec, releases),
    settles: (version) => version !== undefined && settles(version),
  }));
}
