import { absoluteRemote } from '../../git/remote/remote-url.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import type { Latest } from '../../sources/listing.js';
import { isTooYoung, reportYoung } from '../../sources/release-age.js';
import type { ChoiceRequest, ListRequest, Pin, Source, SourceContext } from '../../sources/source.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { nowInSeconds } from '../../support/duration.js';
import { EspalierError, isOfCategory } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { compareEmacsVersions } from '../emacs-version.js';
import { DEFAULT_ARCHIVES } from '../settings.js';
import type { ArchivePackage } from './archive-contents.js';
import { archiveBase, readIndex } from './archive-index.js';
import {
  allowsRelease,
  cachedRelease,
  dateOfVersion,
  downloadRelease,
  releaseRules,
  toListing,
} from './release-file.js';

async function currentRelease(
  context: SourceContext,
  { name }: PackageSpec,
  archive: string,
  fresh: boolean,
): Promise<ArchivePackage> {
  const index = await readIndex(context, archive, { asker: name, fresh });
  const found = index.get(name);
  if (found) return found;
  throw new EspalierError(
    'unknown-package',
    `the archive ${archive} has no package "${name}"${didYouMean(name, index.keys())}`,
    ['Name the package as the archive does.'],
  );
}

async function chooseAt(
  context: SourceContext,
  { spec, held }: ChoiceRequest,
  archive: string,
  fresh: boolean,
): Promise<Pin> {
  const { name, version, kind } = await currentRelease(context, spec, archive, fresh);
  const allowed = allowsRelease(spec, version);
  if (held && (!allowed || compareEmacsVersions(version, held.version ?? '') <= 0)) return held;
  if (isTooYoung(spec, dateOfVersion(version), nowInSeconds())) {
    reportYoung(context, spec, [version], held !== undefined);
    if (held) return held;
  }
  if (!allowed) {
    throw new EspalierError(
      'unknown-version',
      `the archive ${archive} offers only its current version, ${version}, which is not ${spec.constraint?.text}`,
      ["For an older version, use the package's git repository or its ELPA page as the remote."],
    );
  }
  const pin: Pin = {
    method: 'archive',
    remote: spec.remote,
    version,
    file: `${name}-${version}.${kind === 'tar' ? 'tar' : 'el'}`,
    sha256: spec.sha256,
  };
  return (await downloadRelease(context, pin, { base: archiveBase(context, archive), asker: name })).pin;
}

async function latestInArchive(
  context: SourceContext,
  { spec, remote: archive, locked: entry }: ListRequest & { locked: LockEntry },
): Promise<Latest> {
  const { version } = await currentRelease(context, spec, archive, true);
  const pointAt = (each: string) => ({ version: each, time: dateOfVersion(each) });
  const current = pointAt(entry.version ?? '');
  const offered = pointAt(version);
  const isSnapshot = offered.time !== undefined || archive.endsWith('-devel');
  const newer = compareEmacsVersions(version, current.version) > 0 && allowsRelease(spec, version);
  return {
    current,
    stable: isSnapshot ? null : offered,
    unstable: isSnapshot ? offered : null,
    wanted: newer ? offered : null,
  };
}

/** A package archive, by name. It offers one version of each package. */
export const archiveSource: Source = {
  ...releaseRules,
  // A well-known archive that the manifest leaves out is a mistake to report, unless a folder has its name.
  recognises: (remote, { archives, knownMethod }) =>
    archives.has(remote) || (DEFAULT_ARCHIVES.has(remote) && !knownMethod?.(remote)),
  remoteProblem: (remote, { archives }) =>
    archives.has(remote) ? undefined : `is not under "emacs.archives"${didYouMean(remote, archives.keys())}`,
  remoteIsName: true,
  serverKey: ({ archives, upstreams }, remote) => absoluteRemote(archives.get(remote) ?? remote, upstreams.base),
  latest: latestInArchive,

  async list(context, request) {
    const { version } = await currentRelease(context, request.spec, request.remote, false);
    return toListing([{ version, time: dateOfVersion(version) }], request);
  },

  choose(context, request) {
    const { name, remote, otherRemotes } = request.spec;
    return fromFirstRemote(context, { name, remotes: [remote, ...otherRemotes] }, (archive) =>
      chooseAt(context, request, archive, request.held !== undefined).catch((error) => {
        // The cached index may be out of date. It is refreshed once.
        if (request.held || !isOfCategory(error, 'not-there')) throw error;
        return chooseAt(context, request, archive, true);
      }),
    );
  },

  fetch: async (context, pin, origin) =>
    cachedRelease(context, pin) ??
    fromFirstRemote(context, origin, (archive) =>
      downloadRelease(context, pin, { base: archiveBase(context, archive), asker: origin.name }),
    ),
};
