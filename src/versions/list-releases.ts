import { groupBy } from '../support/collections.js';
import { compareText } from '../support/text.js';
import { parseTag, parseTagWithPattern, type Release } from './parse-tag.js';
import { compareVersions, isPrerelease } from './version.js';

/** A total order. Two spellings of one version are ordered by precision, then by text. */
export function compareReleases(a: Release, b: Release): number {
  return (
    compareVersions(a.version, b.version) ||
    a.version.parts.length - b.version.parts.length ||
    compareText(a.tag, b.tag)
  );
}

function hasRevisionOnly({ version }: Release): boolean {
  return version.pre.length === 1 && typeof version.pre[0] === 'number';
}

/** Where nearly every release ends in `-N`, as in 7.1.1-21, N is a revision and not a pre-release. */
function readRevisions(family: Release[]): Release[] {
  const plain = family.filter(({ version }) => !isPrerelease(version)).length;
  if (family.filter(hasRevisionOnly).length <= 2 * plain) return family;
  return family.map((release) =>
    hasRevisionOnly(release)
      ? { ...release, version: { ...release.version, post: release.version.pre, pre: [] } }
      : release,
  );
}

/** The tags that read as versions, highest first. */
export function listReleases(tags: Iterable<string>, pattern?: string): Release[] {
  const parsed = [...tags].flatMap((tag) => (pattern ? parseTagWithPattern(tag, pattern) : parseTag(tag)) ?? []);
  return [...groupBy(parsed, ({ subject }) => subject).values()]
    .flatMap(readRevisions)
    .sort((a, b) => compareReleases(b, a));
}
