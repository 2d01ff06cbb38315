import type { Upstream } from '../../git/remote/upstream.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { satisfies } from '../../versions/constraint.js';
import type { Release } from '../../versions/parse-tag.js';
import { parseTag } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import type { ListedRelease, SourceContext, UntaggedReleases } from '../source.js';

/** The releases of a package that its repository has no tag for. */
export interface Untagged {
  /** Highest first. Each `tag` is the version as the archive spells it. */
  releases: (Release & { commit: string })[];
  /** A newer release that an archive lists, and that no commit was found for. */
  missing?: ListedRelease;
}

interface UntaggedSearch {
  context: SourceContext;
  spec: PackageSpec;
  upstream: Upstream;
  archives: UntaggedReleases;
  lastTag(): Promise<Release | undefined>;
}

export function isNewer(release: Release, than: Release | undefined): boolean {
  return !than || compareVersions(release.version, than.version) > 0;
}

function asReleases({ version, commit }: { version: string; commit: string }): Untagged['releases'] {
  const release = parseTag(version);
  return release ? [{ ...release, commit }] : [];
}

/** The `known` releases, and the one that an archive lists if it is newer. */
async function findListed(search: UntaggedSearch, known: Untagged['releases']): Promise<Untagged> {
  const { context, spec, upstream, archives, lastTag } = search;
  // A package that is locked at an archive's release must not seem up to date just because the archive is down.
  const listed = await archives.newest(context, spec.name, { insists: known.length > 0 });
  const release = listed && parseTag(listed.version);
  if (!listed || !release || !isNewer(release, known[0]) || !isNewer(release, await lastTag()))
    return { releases: known };
  const commit = await archives.commitOf(context, upstream, listed, spec.branch);
  return commit ? { releases: [{ ...release, commit }, ...known] } : { releases: known, missing: listed };
}

/** A pinned version may be one that the archive had earlier. */
async function findPinned({ context, spec, upstream, archives }: UntaggedSearch, version: string): Promise<Untagged> {
  const listed = await archives.newest(context, spec.name);
  const wanted = listed?.version === version ? listed : { library: spec.name, version };
  const commit = listed && (await archives.commitOf(context, upstream, wanted, spec.branch));
  return { releases: commit ? asReleases({ version, commit }) : [] };
}

/** The locked release if it has no tag, and what the archives add to it. `tags` are the repository's own releases. */
export async function findUntagged(subject: Omit<UntaggedSearch, 'archives'>, tags: Release[]): Promise<Untagged> {
  const { untagged, constraint } = subject.spec;
  const locked = untagged?.locked ? asReleases(untagged.locked) : [];
  const archives = untagged?.asksArchives ? await subject.context.untaggedReleases() : undefined;
  if (!archives) return { releases: locked };
  const search = { ...subject, archives };
  const isPinLacking =
    constraint?.kind === 'exact' && ![...locked, ...tags].some((release) => satisfies(release, constraint, true));
  return isPinLacking ? findPinned(search, constraint.text) : findListed(search, locked);
}
