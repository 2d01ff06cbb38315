import { askChooser } from '../../sources/ask-chooser.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import type { Latest, Point } from '../../sources/listing.js';
import { isTooYoung, reportYoung } from '../../sources/release-age.js';
import type { ChoiceRequest, ListRequest, Pin, Source, SourceContext } from '../../sources/source.js';
import { unknownVersion } from '../../sources/unknown-version.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { nowInSeconds } from '../../support/duration.js';
import { redact } from '../../support/text.js';
import { isPrerelease } from '../../versions/version.js';
import { compareEmacsVersions } from '../emacs-version.js';
import { type ElpaRelease, folderOf, isElpaPage, listElpaReleases } from './elpa-page.js';
import { allowsRelease, cachedRelease, downloadRelease, releaseRules, toListing, toRelease } from './release-file.js';

/** The newest release that the manifest allows. A pre-release is taken where there is nothing else. */
export function pickElpaRelease(
  releases: ElpaRelease[],
  { spec, prefer, rejected }: ChoiceRequest,
): { release?: ElpaRelease; allowed: ElpaRelease[]; young: string[] } {
  const allowed = releases.filter(({ version }) => allowsRelease(spec, version) && !rejected?.includes(version));
  const oldEnough = allowed.filter(({ time }) => !isTooYoung(spec, time, nowInSeconds()));
  const stable = oldEnough.find(
    ({ version }) => spec.prerelease || spec.constraint || !isPrerelease(toRelease(version).version),
  );
  const release = allowed.find(({ version }) => version === prefer) ?? stable ?? oldEnough[0];
  return {
    release,
    allowed,
    young: allowed
      .slice(0, release && allowed.indexOf(release))
      .filter((each) => !oldEnough.includes(each))
      .map(({ version }) => version),
  };
}

async function chooseAt(context: SourceContext, request: ChoiceRequest, page: string): Promise<Pin> {
  const { spec, held } = request;
  const releases = await listElpaReleases(context, page, { asker: spec.name, maxAgeMs: 0 });
  const { release: newest, allowed, young } = pickElpaRelease(releases, request);
  reportYoung(
    context,
    spec,
    young.filter((version) => version !== held?.version),
    Boolean(newest ?? held),
  );
  const question = {
    name: spec.name,
    remote: redact(page),
    current: held?.version ?? null,
    versions: allowed.map(({ version }) => version),
  };
  const answer =
    newest &&
    context.chooseVersion &&
    (await askChooser(context.chooseVersion, { ...question, suggested: newest.version }));
  const release = allowed.find(({ version }) => version === answer) ?? newest;
  if (held) {
    const isNewer = release !== undefined && compareEmacsVersions(release.version, held.version ?? '') > 0;
    if (answer ? answer === held.version : !isNewer) return held;
  }
  if (!release)
    throw unknownVersion(
      spec.constraint ?? { kind: 'exact', text: '' },
      releases.map(({ version }) => toRelease(version)),
      page,
    );
  const pin: Pin = {
    method: 'elpa',
    remote: redact(spec.remote),
    version: release.version,
    file: release.file,
    sha256: spec.sha256,
  };
  return (
    await downloadRelease(context, pin, { base: folderOf(page), asker: spec.name, compressed: release.compressed })
  ).pin;
}

async function latestOnElpa(
  context: SourceContext,
  { spec, remote: page, locked: entry }: ListRequest & { locked: LockEntry },
): Promise<Latest> {
  const releases = await listElpaReleases(context, page, { asker: spec.name, maxAgeMs: 0 });
  const locked = entry.version ?? '';
  const count = (low: string, high: string) =>
    releases.filter(({ version }) => compareEmacsVersions(version, low) > 0 && compareEmacsVersions(version, high) <= 0)
      .length;
  const point = (version: string): Point => ({
    version,
    time: releases.find((release) => release.version === version)?.time,
    ahead: count(locked, version),
    behind: count(version, locked),
  });
  const stable = releases.find(({ version }) => spec.prerelease || !isPrerelease(toRelease(version).version));
  const next = pickElpaRelease(releases, { spec }).release;
  return {
    current: point(locked),
    stable: stable ? point(stable.version) : null,
    unstable: null,
    wanted: next && compareEmacsVersions(next.version, locked) > 0 ? point(next.version) : null,
  };
}

/** A package's page on GNU or NonGNU ELPA, which lists its old releases too. */
export const elpaSource: Source = {
  ...releaseRules,
  recognises: isElpaPage,
  remoteProblem: (remote) =>
    remote.endsWith('.html') ? undefined : 'must be a package page, such as https://elpa.gnu.org/packages/NAME.html',
  keepsOldReleases: true,
  latest: latestOnElpa,

  list: async (context, request) =>
    toListing(await listElpaReleases(context, request.remote, { asker: request.spec.name, maxAgeMs: 0 }), request),

  choose(context, request) {
    const { name, remote, otherRemotes } = request.spec;
    return fromFirstRemote(context, { name, remotes: [remote, ...otherRemotes] }, (page) =>
      chooseAt(context, request, page),
    );
  },

  fetch: async (context, pin, origin) =>
    cachedRelease(context, pin) ??
    fromFirstRemote(context, origin, (page) =>
      downloadRelease(context, pin, { base: folderOf(page), asker: origin.name }),
    ),
};
