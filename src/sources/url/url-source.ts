import type { LockEntry, Pin } from '../../state/lock/lock.js';
import { pinOf, versionLabel } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { numberOf, versionOf } from '../../versions/parse-tag.js';
import { compareVersions, isPrerelease } from '../../versions/version.js';
import { listInGit } from '../git/list-versions.js';
import { openReleases } from '../git/releases.js';
import { allowsTag } from '../git/retain-pin.js';
import type { Latest, Listing } from '../listing.js';
import { notChecked } from '../listing.js';
import type { ListRequest, Source, SourceContext } from '../source.js';
import { asRepository, chooseDownload } from './choose-download.js';
import { download } from './download-pin.js';
import { releasesOfAddress } from './release-addresses.js';
import { downloadProblem, isDownload, versionInAddress } from './url-forms.js';

function retain(spec: PackageSpec, locked: Pin): Pin | undefined {
  const { version, releases, tagPattern, sha256, unpack = true } = locked;
  if ((spec.sha256 ?? sha256) !== sha256 || (spec.unpack ?? unpack) !== unpack) return undefined;
  if (spec.releases) return version !== undefined && allowsTag(spec, version) ? locked : undefined;
  const label = releases && version ? numberOf(version, tagPattern) : version;
  const meant = spec.constraint ? [spec.constraint.text] : [undefined, versionInAddress(spec.remote)];
  return meant.includes(label) ? locked : undefined;
}

async function list(context: SourceContext, request: ListRequest): Promise<Listing> {
  const { spec, locked } = request;
  const remote = spec.releases ?? spec.otherReleases;
  if (!remote) {
    const labels = locked?.version ? [locked.version] : [];
    return {
      releases: labels.map((version) => ({ version, prerelease: false, allowed: true, locked: true })),
      branches: [],
    };
  }
  const { releases } = await listInGit(context, { ...request, spec: asRepository(spec, remote), remote });
  const isLocked = (tag: string) => [tag, numberOf(tag, spec.tagPattern)].some((each) => each === locked?.version);
  return {
    releases: releases.map((release) => ({ ...release, commit: undefined, locked: isLocked(release.version) })),
    branches: [],
  };
}

async function latest(context: SourceContext, { spec, locked }: ListRequest & { locked: LockEntry }): Promise<Latest> {
  const remote = spec.releases ?? spec.otherReleases;
  if (!remote) return notChecked(locked, 'it is a download with no "releases", so no newer version can be found');
  const releases = await openReleases(context, asRepository(spec, remote), remote);
  const newest = (await releases.newest(({ version }) => spec.prerelease || !isPrerelease(version))).release;
  const version = spec.releases
    ? (await chooseDownload(context, { spec, locked, held: retain(spec, pinOf(locked)) })).version
    : spec.constraint?.text;
  const current = versionLabel(locked);
  return {
    current: { version: current },
    stable: newest ? { version: numberOf(newest.tag, spec.tagPattern) === current ? current : newest.tag } : null,
    unstable: null,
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
    const before = versionOf(from.version, from.tagPattern);
    const after = versionOf(to.version, to.tagPattern);
    return before !== undefined && after !== undefined && compareVersions(after, before) < 0;
  },
};
