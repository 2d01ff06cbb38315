import { versionOf } from '../versions/parse-tag.js';
import { compareParts } from '../versions/version.js';

/* Versions as Emacs holds them: lists of integers, in which a negative one marks a pre-release. */

const WORDS: [RegExp, number][] = [
  [/^([-._+ ]?(snapshot|cvs|git|bzr|svn|hg|darcs|unknown)|[-_+])$/, -4],
  [/^[-._+ ]?alpha$/, -3],
  [/^[-._+ ]?beta$/, -2],
  [/^[-._+ ]?(pre|rc)$/, -1],
];

/** As `version-to-list`. `undefined` where Emacs would signal an error. */
export function toVersionList(text: string): number[] | undefined {
  const version = text.toLowerCase().replace(/^\./, '0.');
  if (!/^\d/.test(version) || version.length > 200) return undefined;
  const list: number[] = [];
  for (const { 0: whole, 1: number, 2: separator = '', index } of version.matchAll(/(\d+)(\D*)/g)) {
    list.push(Number(number));
    if (separator === '' || separator === '.') continue;
    const letter = index + whole.length === version.length ? /^[-._+ ]?([a-z])$/.exec(separator)?.[1] : undefined;
    const value = WORDS.find(([pattern]) => pattern.test(separator))?.[1] ?? (letter && letter.charCodeAt(0) - 96);
    if (!value) return undefined;
    list.push(value);
  }
  return list;
}

/** As `package-version-join`, which is how archives name their files. */
export function joinVersionList(list: readonly number[]): string {
  const spell = (part: number, index: number) => {
    if (part < 0) return ['pre', 'beta', 'alpha'][-part - 1] ?? 'snapshot';
    const followsNumber = (list[index - 1] ?? -1) >= 0;
    return followsNumber ? `.${part}` : String(part);
  };
  return list.map(spell).join('');
}

/** As `version-list-<`. Text that is no version counts as 0. */
export function compareEmacsVersions(a: string, b: string): number {
  return compareParts(toVersionList(a) ?? [], toVersionList(b) ?? []);
}

/** A tag such as `v1.2` or `foo-1_2-rc1`, in a spelling that Emacs reads. */
export function spellVersion(version: string): string {
  if (toVersionList(version)?.every((part) => part !== -4)) return version;
  const bare = version.replace(/^v/i, '');
  if (/^\d[\d.]*([-.]?(pre|rc|alpha|beta|git|snapshot)\d*|[a-z])?$/i.test(bare)) return bare;
  const parsed = versionOf(version);
  return parsed ? parsed.parts.join('.') + (parsed.pre.length > 0 ? 'pre' : '') : version;
}
