import type { Listing } from '../../sources/listing.js';
import { warnIfRisky } from '../../sources/risky-remote.js';
import type { Fetched, ListRequest, Pin, Source, SourceContext } from '../../sources/source.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { codeOf } from '../../support/errors.js';
import { satisfies } from '../../versions/constraint.js';
import type { Release } from '../../versions/parse-tag.js';
import { isPrerelease } from '../../versions/version.js';
import { compareEmacsVersions, toVersionList } from '../emacs-version.js';

/* What the two Emacs sources share: a release is the file NAME-VERSION.tar or NAME-VERSION.el in a folder. */

export function toRelease(text: string): Release {
  const list = toVersionList(text) ?? [];
  const cut = list.some((part) => part < 0) ? list.findIndex((part) => part < 0) : list.length;
  const pre = list.slice(cut).map((part) => (part < 0 ? (['pre', 'beta', 'alpha'][-part - 1] ?? 'snapshot') : part));
  return { tag: text, version: { parts: list.slice(0, cut), post: [], pre }, prefix: '', subject: '' };
}

export function allowsRelease({ constraint, prerelease }: PackageSpec, version: string): boolean {
  if (constraint?.kind === 'exact' && toVersionList(constraint.text))
    return compareEmacsVersions(constraint.text, version) === 0;
  return !constraint || satisfies(toRelease(version), constraint, prerelease);
}

export const releaseRules: Pick<Source, 'retain' | 'isOlder'> = {
  retain: (spec, locked) =>
    allowsRelease(spec, locked.version ?? '') &&
    (spec.sha256 === undefined || [locked.sha256, locked.lzipSha256].includes(spec.sha256))
      ? locked
      : undefined,
  isOlder: async (_context, { from, to }) => compareEmacsVersions(to.version ?? '', from.version ?? '') < 0,
};

function storedName({ file = '', version }: Pin): string {
  return file.replace(`-${version}.`, '.');
}

export function cachedRelease({ downloads }: SourceContext, pin: Pin): Fetched | undefined {
  const stored = downloads.cached(pin.sha256, storedName(pin));
  return stored && { pin, treeish: stored.treeish, url: pin.remote };
}

/** GNU ELPA compresses a release once it is no longer the newest, so both names are tried. */
export async function downloadRelease(
  context: SourceContext,
  pin: Pin,
  { base, asker, compressed }: { base: string; asker: string; compressed?: boolean },
): Promise<Fetched> {
  const file = /^\w+:\/\//.test(base) ? encodeURIComponent(pin.file ?? '').replaceAll('%2B', '+') : pin.file;
  const get = (lzip: boolean) =>
    context.downloads.archive({
      url: `${base}${file}${lzip ? '.lz' : ''}`,
      name: storedName(pin),
      unwrapLzip: true,
      expected: pin.sha256,
      onVisit: warnIfRisky(context, asker),
    });
  const absent = (error: unknown) => codeOf(error) === 'download-not-found' || codeOf(error) === 'offline';
  const { sha256, treeish } = await get(Boolean(compressed)).catch(async (error) => {
    if (!absent(error)) throw error;
    return get(!compressed).catch((second) => Promise.reject(absent(second) ? error : second));
  });
  return {
    pin: { ...pin, sha256, lzipSha256: pin.sha256 && pin.sha256 !== sha256 ? pin.sha256 : pin.lzipSha256 },
    treeish,
    url: pin.remote,
  };
}

/** MELPA's versions are the time of the last commit, as YYYYMMDD.HHMM. In seconds. */
export function dateOfVersion(version: string): number | undefined {
  const [, year, month, day, clock = '0'] = /^(20\d\d)(\d\d)(\d\d)\.(\d{1,4})$/.exec(version) ?? [];
  return year
    ? Date.UTC(Number(year), Number(month) - 1, Number(day), Math.floor(Number(clock) / 100), Number(clock) % 100) /
        1000
    : undefined;
}

export function toListing(releases: { version: string; time?: number }[], { spec, locked }: ListRequest): Listing {
  return {
    releases: releases.map(({ version, time }) => ({
      version,
      time,
      prerelease: isPrerelease(toRelease(version).version),
      allowed: allowsRelease(spec, version),
      locked: version === locked?.version,
    })),
    branches: [],
  };
}
