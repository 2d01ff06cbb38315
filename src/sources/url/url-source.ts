import type { LockEntry, Pin } from '../../state/lock/lock.js';
import { pinOf } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { numberOf, versionOf } from '../../versions/parse-tag.js';
import { compareVersions, isPrerelease } from '../../versions/version.js';
import { listInGit } from '../git/list-versions.js';
import { openReleases } from '../git/releases.js';
import { allowsTag } from '../git/retain-pin.js';
import type { Latest, Listing } from '../listing.js';
import { nothingNewer } from '../listing.js';
import type { ListRequest, Source, SourceContext } from '../source.js';
import { asRepository, chooseDownload } from './choose-download.js';
import { download } from './download-pin.js';
import { releasesOfAddress } from './forge-addresses.js';
import { downloadProblem, isDownload } from './url-forms.js';

function retain(spec: PackageSpec, locked: Pin): Pin | undefined {
  const { version, releases, tagPattern, sha256, unpack = true } = locked;
  if ((spec.sha256 ?? sha256) !== sha256 || (spec.unpack ?? unpack) !== unpack) return undefined;
  if (spec.releases) return version !== undefined && allowsTag(spec, version) ? locked : undefined;
  const label = releases && version ? numberOf(version, tagPattern) : version;
  return label === spec.constraint?.text ? locked : undefined;
}

async function list(context: SourceContext, request: ListRequest & { withTimes: boolean }): Promise<Listing> {
  const { spec, locked } = request;
  if (!spec.releases) {
    const labels = locked?.version ? [locked.version] : [];
    return {
      releases: labels.map((version) => ({ version, prerelease: false, allowed: true, locked: true })),
      branches: [],
    };
  }
  const { releases } = await listInGit(context, {
    ...request,
    spec: asRepository(spec, spec.releases),
    remote: spec.releases,
  });
  return { releases: releases.map((release) => ({ ...release, commit: undefined })), branches: [] };
}

async function latest(context: SourceContext, { spec, locked }: ListRequest & { locked: LockEntry }): Promise<Latest> {
  if (!spec.releases) return nothingNewer(locked);
  const releases = await openReleases(context, asRepository(spec, spec.releases), spec.releases);
  const newest = (await releases.newest(({ version }) => spec.prerelease || !isPrerelease(version))).release;
  const { version } = await chooseDownload(context, { spec, locked, held: retain(spec, pinOf(locked)) });
  return {
    ...nothingNewer(locked),
    stable: newest ? { version: newest.tag } : null,
    wanted: version === undefined || version === locked.version ? null : { version },
  };
}

/** A file or an archive at an address. Its versions are the tags of `releases`; without that, `version` is a label. */
export const urlSource: Source = {
  recognises: isDownload,
  remoteProblem: downloadProblem,
  releasesOf: releasesOfAddress,
  versionIsLabel: true,
  retain,
  choose: chooseDownload,
  fetch: download,
  list,
  latest,

  async isOlder(_context, { from, to }) {
    const [before, after] = [from, to].map(({ version, tagPattern }) => versionOf(version, tagPattern));
    return before !== undefined && after !== undefined && compareVersions(after, before) < 0;
  },
};
