import { EspalierError } from '../../support/errors.js';
import { redact } from '../../support/text.js';
import { compareEmacsVersions, toVersionList } from '../../versions/emacs-version.js';
import { isPrerelease } from '../../versions/version.js';
import { askChooser } from '../ask-chooser.js';
import { fromFirstRemote } from '../first-remote.js';
import { isTooYoung, reportYoung } from '../release-age.js';
import { warnIfRisky } from '../risky-remote.js';
import type { ChoiceRequest, Pin, Source, SourceContext } from '../source.js';
import { unknownVersion } from '../unknown-version.js';
import { allowsRelease, cachedRelease, downloadRelease, releaseRules, toRelease } from './release-file.js';

export interface ElpaRelease {
  version: string;
  /** Without `.lz`. */
  file: string;
  compressed: boolean;
  /** In seconds, where the page gives a date. */
  time?: number;
}

function folderOf(page: string): string {
  return page.slice(0, page.lastIndexOf('/') + 1);
}

/**
 * The releases that a package's page links to, newest first. elpa-admin writes each as a link to a
 * file in the page's folder, followed by its date. The package's own README is spliced into the same
 * page, so a link to anywhere else does not count.
 */
export function parseElpaPage(html: string, page: string): ElpaRelease[] {
  const name = page.slice(folderOf(page).length).replace(/\.html$/, '');
  const releases = new Map<string, ElpaRelease>();
  for (const { 1: link = '', index } of html.matchAll(/href\s{0,9}=\s{0,9}["']?([^"'\s<>]{1,500})/gi)) {
    const beside =
      URL.parse(link, 'file:///folder/')?.href.startsWith('file:///folder/') ||
      URL.parse(link, page)?.href.startsWith(folderOf(page));
    const last = link.slice(link.lastIndexOf('/') + 1);
    const [, version = '', kind, lzip] = /^(\d[\w.]*?)\.(tar|el)(\.lz)?$/.exec(last.slice(name.length + 1)) ?? [];
    if (!beside || !last.startsWith(`${name}-`) || !toVersionList(version) || releases.has(version)) continue;
    const [, year, month, day] =
      /^[^\n]{0,400}?(\d{4})-([A-Z][a-z]{2})-(\d\d)/.exec(html.slice(index, index + 500)) ?? [];
    releases.set(version, {
      version,
      file: `${name}-${version}.${kind}`,
      compressed: Boolean(lzip),
      time: Date.parse(`${day} ${month} ${year} UTC`) / 1000 || undefined,
    });
  }
  return [...releases.values()].sort((a, b) => compareEmacsVersions(b.version, a.version));
}

export async function listElpaReleases(
  context: SourceContext,
  page: string,
  { asker, maxAgeMs }: { asker: string; maxAgeMs: number },
): Promise<ElpaRelease[]> {
  const releases = parseElpaPage(
    (await context.downloads.document(page, { maxAgeMs, onVisit: warnIfRisky(context, asker) })).toString(),
    redact(page),
  );
  if (releases.length > 0) return releases;
  throw new EspalierError('unknown-version', `${redact(page)} lists no release`, [
    'The remote must be a package page, such as https://elpa.gnu.org/packages/NAME.html',
  ]);
}

/** The newest release that the manifest allows. A pre-release is taken where there is nothing else. */
export function pickElpaRelease(
  releases: ElpaRelease[],
  { spec, prefer, rejected }: ChoiceRequest,
): { release?: ElpaRelease; allowed: ElpaRelease[]; young: string[] } {
  const allowed = releases.filter(({ version }) => allowsRelease(spec, version) && !rejected?.includes(version));
  const ripe = allowed.filter(({ time }) => !isTooYoung(spec, time));
  const stable = ripe.find(
    ({ version }) => spec.prerelease || spec.constraint || !isPrerelease(toRelease(version).version),
  );
  const release = allowed.find(({ version }) => version === prefer) ?? stable ?? ripe[0];
  return {
    release,
    allowed,
    young: allowed
      .slice(0, release && allowed.indexOf(release))
      .filter((each) => !ripe.includes(each))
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
  if (
    held &&
    (answer ? answer === held.version : !release || compareEmacsVersions(release.version, held.version ?? '') <= 0)
  )
    return held;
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

/** A package's page on GNU or NonGNU ELPA, which lists its old releases too. */
export const elpaSource: Source = {
  ...releaseRules,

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
