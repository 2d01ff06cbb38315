import { EspalierError } from '../../support/errors.js';
import { parseTag, subjectOf } from '../../versions/parse-tag.js';
import { compareEmacsVersions, toVersionList } from '../emacs-version.js';

const LEVELS = ['major', 'minor', 'patch'];

/** A tag that is a release of the package. */
export interface OwnRelease {
  tag: string;
  /** What stands before the number, as the tag spells it. */
  prefix: string;
  version: string;
}

/** A date such as 20240131 outranks every ordinary version, so the two kinds cannot be compared. */
export function isDated(version: string): boolean {
  return (toVersionList(version)?.[0] ?? 0) >= 1900;
}

/** Highest first. The tags of other packages in the same repository are left out. */
export function ownReleases(tags: string[], names: string[]): OwnRelease[] {
  const subjects = ['', ...names.map(subjectOf)];
  const releases = tags.flatMap((tag) => {
    const release = parseTag(tag);
    if (!release || !subjects.includes(release.subject)) return [];
    const prefix = tag.slice(0, release.prefix.length);
    const version = tag.slice(prefix.length).replace(/(?<=\d)_(?=\d)/g, '.');
    if (/alpha|beta|rc|pre|dev|snapshot|nightly|test/.test(release.prefix) && !release.subject) return [];
    return [{ tag, prefix, version: toVersionList(version) ? version : release.version.parts.join('.') }];
  });
  return releases.sort((a, b) => compareEmacsVersions(b.version, a.version));
}

/** The tag for a version, spelt like an earlier one. */
export function spellTag(version: string, like: OwnRelease | undefined): string {
  if (!like) return `v${version}`;
  return like.prefix + (/^\d+_\d/.test(like.tag.slice(like.prefix.length)) ? version.replaceAll('.', '_') : version);
}

/**
 * The version that `wanted` means, which is a version, or "major", "minor" or "patch". Raising a level keeps the number
 * of parts. A pre-release becomes its own release, if that is a step of the wanted level.
 */
export function nextVersion(current: string, wanted: string): string {
  const level = LEVELS.indexOf(wanted);
  if (level < 0) {
    const version = wanted.replace(/^v/, '');
    if (/^\d([.+-]?[a-z\d])*$/i.test(version) && toVersionList(version)) return version;
    throw new EspalierError('usage', `"${wanted}" is not a version that Emacs can read`, [
      'Give a version such as 1.4.0 or 2.0-rc1, or one of major, minor and patch.',
    ]);
  }
  const list = toVersionList(current) ?? [];
  const mark = list.findIndex((part) => part < 0);
  const numbers = mark < 0 ? list : list.slice(0, mark);
  const step = mark >= 0 && !numbers.slice(level + 1).some(Boolean) ? 0 : 1;
  const length = Math.max(Math.min(numbers.length, LEVELS.length), step * (level + 1));
  return Array.from({ length }, (_, index) =>
    index > level ? 0 : (numbers[index] ?? 0) + (index === level ? step : 0),
  ).join('.');
}
