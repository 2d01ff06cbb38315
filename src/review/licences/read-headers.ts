import { posix } from 'node:path';
import type { RawPath } from '../../support/paths.js';
import { subjectOf } from '../../versions/parse-tag.js';
import { combinedLicence } from './decide-licence.js';
import { namesAnother } from './read-prose.js';
import { readTag, readTerms } from './read-terms.js';

/** A licence stands at the top of a source file, or at its end. */
const EDGE = 8000;
const MOST_SAMPLED = 40;
const MOST_MAIN = 5;
const SOURCE_FILE =
  /\.(c|cc|cpp|cxx|h|hh|hpp|cs|el|go|java|kt|js|mjs|cjs|ts|css|py|rb|rs|sh|lua|vim|php|pl|swift|zig)$/i;
const SIDE_FOLDER = /(^|\/)(\.[^/]*|tests?|examples?|docs?|bench\w*|fuzz\w*|third.?party|vendor|deps|contrib)\//i;
const COMMENT = /\/\*[\s\S]*?\*\/|"""[\s\S]*?"""|(^[ \t]*(\/\/|;|#(?=[\s#!])|--|"(?!"")).*\n(\s*\n)?)+/gm;
const ABOUT_LICENCE = /licen[cs]|permission (is|to)|redistribut|public domain/i;

export interface Header {
  /** The comments that speak of the licence or of the copyright. */
  text: string;
  expression: string | undefined;
  /** Whether they give terms, and do not only point at a file that does. */
  hasTerms: boolean;
}

export function readHeader(source: string): Header {
  const edges = source.length > 2 * EDGE ? `${source.slice(0, EDGE)}\n${source.slice(-EDGE)}` : source;
  // A Lisp library's first comment runs on into its manual.
  const comments = (`${edges}\n`.match(COMMENT) ?? []).flatMap((each) => each.split(/^;;; (?:Commentary|Code):/m));
  const text = comments.filter((comment) => ABOUT_LICENCE.test(comment) || /copyright/i.test(comment)).join('\n');
  const terms = readTerms(comments.filter((comment) => ABOUT_LICENCE.test(comment)).join('\n'));
  const expression = readTag(source.slice(0, EDGE)) ?? combinedLicence([{ ...terms, name: '' }]);
  const hasTerms = terms.texts.length > 0 || terms.hasOwnTerms || namesAnother(terms.prose, []);
  return { text, expression, hasTerms: hasTerms || expression !== undefined };
}

/** The sources whose headers speak for a package, and those among them that bear its name, which come first. */
export function sampleSources(paths: RawPath[], names: string[]): { sample: RawPath[]; main: RawPath[] } {
  const all = paths.filter((path) => SOURCE_FILE.test(path));
  const own = all.filter((path) => !SIDE_FOLDER.test(path));
  const sources = (own.length > 0 ? own : all).sort((a, b) => a.split('/').length - b.split('/').length);
  const stems = names.map(subjectOf);
  const main = sources.filter((path) => stems.includes(subjectOf(posix.parse(path).name))).slice(0, MOST_MAIN);
  const step = Math.ceil(sources.length / MOST_SAMPLED);
  return { main, sample: [...new Set([...main, ...sources.filter((_, index) => index % step === 0)])] };
}
