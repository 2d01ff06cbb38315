import type { Upstream } from '../../git/remote/upstream.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import type { Release } from '../../versions/parse-tag.js';
import { parseTag } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import type { ListedRelease, SourceContext } from '../source.js';

/** The releases of a package that its repository has no tag for. */
export interface Untagged {
  /** Highest first. Each `tag` is the version as the archive spells it. */
  releases: (Release & { commit: string })[];
  /** A newer release that an archive lists, and that no commit was found for. */
  missing?: ListedRelease;
}

export function isNewer(release: Release, than: Release | undefined): boolean {
  return !than || compareVersions(release.version, than.version) > 0;
}

function asReleases({ version, commit }: { version: string; commit: string }): Untagged['releases'] {
  const release = parseTag(version);
  return release ? [{ ...release, commit }] : [];
}

/** The locked one, and the one that an archive lists if it is newer than that and than the last tag. */
export async function findUntagged(
  context: SourceContext,
  { name, branch, untagged }: PackageSpec,
  upstream: Upstream,
  lastTag: () => Promise<Release | undefined>,
): Promise<Untagged> {
  const releases = untagged?.locked ? asReleases(untagged.locked) : [];
  const archives = untagged?.asksArchives ? await context.untaggedReleases() : undefined;
  const listed = await archives?.newest(context, name);
  const release = listed && parseTag(listed.version);
  if (!listed || !release || !isNewer(release, releases[0]) || !isNewer(release, await lastTag())) return { releases };
  const commit = await archives?.commitOf(context, upstream, listed, branch);
  return commit ? { releases: [{ ...release, commit }, ...releases] } : { releases, missing: listed };
}
