import { escapeRegex } from '../support/text.js';
import { parseBareVersion, type Version } from './version.js';

/** A tag that reads as a version. */
export interface Release {
  tag: string;
  version: Version;
  /** What stands before the number, in lower case: `v`, `release-`, `curl-`. */
  prefix: string;
  /** What the prefix says once filler such as `v` and `release` is gone: a project or a component. */
  subject: string;
}

const FILLER = /^(?:v|ver|vers|version|r|rel|release|releases|tag|tags|stable)$/;
const UNSTABLE = /^(?:alpha|beta|rc|pre|prerelease|preview|dev|snapshot|nightly|canary|test|testing|wip|experimental)$/;
const MAX_LENGTH = 200;

/** The comparable form of a project's name: `libexpat`, `Expat` and `expat.git` are one project. */
export function subjectOf(name: string): string {
  const words = name
    .toLowerCase()
    .replace(/\.(git|el|js|vim|nvim)$/, '')
    .split(/[^\p{L}\d]+/u);
  return words
    .filter((word) => !FILLER.test(word) && !UNSTABLE.test(word))
    .join('')
    .replace(/^lib(?=.)/, '');
}

function release(tag: string, prefix: string, version: Version): Release {
  const lower = prefix.toLowerCase();
  const stage = lower.split(/[^a-z\d]+/).find((word) => UNSTABLE.test(word));
  const staged = stage ? { ...version, pre: [stage, ...version.pre] } : version;
  return { tag, version: staged, prefix: lower, subject: subjectOf(lower) };
}

export function parseTag(tag: string): Release | undefined {
  if (tag.length > MAX_LENGTH || /^(?=.*[a-f])[\da-f]{7,40}$/.test(tag)) return undefined;
  for (const { index } of tag.matchAll(/(?<!\d)\d/g)) {
    const prefix = tag.slice(0, index);
    // A prefix may hold digits (`pcre2-`), but not a version of its own.
    if (/^v?\d+[._-]$|\d[._-]\d|^v?\d+\./i.test(prefix)) return undefined;
    const rest = tag.slice(index);
    // In `bzip2-1.0.8`, `lz4-r130` and `log4j-2.1` the first digit belongs to the name.
    const lastWord = /[a-z]+$/i.exec(prefix)?.[0].toLowerCase();
    if (lastWord && !FILLER.test(lastWord) && /^\d+[a-z]*[-/@]\D*\d/i.test(rest) && !/^\d+-(rc|beta|alpha)/i.test(rest))
      continue;
    const version = parseBareVersion(rest);
    if (version) return release(tag, prefix, version);
  }
  return undefined;
}

/** Each star but the last keeps its first match. No match is lost that way, and backtracking stays bounded. */
function globSource(glob: string, label: string): string {
  const [first = '', ...pieces] = glob.replace(/[.+?^${}()|[\]\\]/g, '\\$&').split(/\*+/);
  const starred = pieces.map((piece, index) =>
    index === pieces.length - 1 ? `.*?${piece}` : `(?=(?<${label}${index}>.*?${piece}))\\k<${label}${index}>`,
  );
  return first + starred.join('');
}

/** Reads a tag through a pattern such as `cli-v{version}`, in which `*` stands for any text. */
export function parseTagWithPattern(tag: string, pattern: string): Release | undefined {
  if (tag.length > MAX_LENGTH || pattern.length > 2 * MAX_LENGTH) return undefined;
  const [before = '', after = ''] = pattern.split('{version}');
  const source = `^${globSource(before, 'before')}[vV]?(?<version>\\d.*?)${globSource(after, 'after')}$`;
  const text = new RegExp(source).exec(tag)?.groups?.version;
  const version = text === undefined ? undefined : parseBareVersion(text);
  return version && { tag, version, prefix: '', subject: '' };
}

/** Whether a tag fits a pattern, with no `v` before the number that the pattern does not have. */
export function matchesStrictly(tag: string, pattern: string): boolean {
  const before = pattern.slice(0, pattern.indexOf('{version}'));
  return (
    parseTagWithPattern(tag, pattern) !== undefined && (before.includes('*') || /\d/.test(tag.charAt(before.length)))
  );
}

/** The version that a tag or a label stands for. */
export function versionOf(text: string | undefined, pattern?: string): Version | undefined {
  if (text === undefined) return undefined;
  return (pattern === undefined ? parseTag(text) : parseTagWithPattern(text, pattern))?.version;
}

/** A tag's number as it is spelt there, without what comes before it. */
export function numberOf(tag: string, tagPattern?: string): string {
  const [before = '', after = ''] = tagPattern?.split('{version}') ?? [];
  if (tagPattern && tag.startsWith(before) && tag.endsWith(after))
    return tag.slice(before.length, tag.length - after.length);
  return tag.slice(parseTag(tag)?.prefix.length ?? 0);
}

/** Finds a version in any text, where it is not part of a longer number. */
export function mentionOf(version: string, flags = ''): RegExp {
  return new RegExp(`(?<!\\d|\\d\\.)${escapeRegex(version)}(?!\\.?\\d)`, flags);
}
