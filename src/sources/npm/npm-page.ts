import parseSemver from 'semver/functions/parse.js';
import { type StatedDigest, strongestDigest } from '../../download/digests.js';
import { present } from '../../support/invariants.js';
import { asRecord, asText, asTime, parseJson } from '../../support/json.js';
import { tokenise, type Version } from '../../versions/version.js';
import type { Catalogue, PublishedRelease } from '../registry/registry.js';

/* A package's page on an npm registry, short or full: docs/responses/package-metadata.md in npm/registry. */

export function readSemver(text: string): Version | undefined {
  const parsed = parseSemver(text, { loose: true });
  if (!parsed) return undefined;
  const label = parsed.prerelease.join('.').toLowerCase();
  const pre = tokenise(label);
  return {
    parts: [parsed.major, parsed.minor, parsed.patch],
    post: [],
    pre: label && pre.length === 0 ? [label] : pre,
  };
}

/** `integrity` is a list of ALGORITHM-BASE64. Old releases have only `shasum`. */
function digestsOf({ integrity, shasum }: Record<string, unknown>): StatedDigest[] {
  const listed = [...(asText(integrity) ?? '').matchAll(/(sha\d+)-([\w+/=]+)/g)].map(([, algorithm, value]) => ({
    algorithm: present(algorithm, "a digest's algorithm"),
    hex: Buffer.from(present(value, "a digest's value"), 'base64').toString('hex'),
  }));
  return [...listed, { algorithm: 'sha1', hex: asText(shasum) ?? '' }];
}

/** `addressOf` gives the place to download a tarball from. The result is `undefined` for any other kind of page. */
export function parseNpmPage(
  text: string,
  addressOf: (tarball: string) => string | undefined,
): Omit<Catalogue, 'access'> | undefined {
  const page = asRecord(parseJson(text));
  const times = asRecord(page.time);
  // A package that was unpublished keeps a page with its dates alone.
  const listsVersions = page.versions === asRecord(page.versions);
  if (!listsVersions && !times.unpublished) return undefined;
  const releases = Object.entries(asRecord(page.versions)).flatMap(([version, value]) => {
    const order = parseSemver(version, { loose: true });
    const parsed = readSemver(version);
    if (!order || !parsed) return [];
    const { dist, deprecated } = asRecord(value);
    const tarball = asText(asRecord(dist).tarball);
    const url = tarball && addressOf(tarball);
    const release: PublishedRelease = {
      version,
      parsed,
      files: url ? [{ url, digest: strongestDigest(digestsOf(asRecord(dist))) }] : [],
      time: asTime(times[version]),
      caution: deprecated ? { kind: 'deprecated', reason: asText(deprecated) } : undefined,
    };
    return { release, order };
  });
  return {
    releases: releases.sort((a, b) => b.order.compare(a.order)).map(({ release }) => release),
    recommended: asText(asRecord(page['dist-tags']).latest),
  };
}
