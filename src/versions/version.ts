import { compareText } from '../support/text.js';

type Token = number | string;

export interface Version {
  parts: number[];
  /** What makes it later than the bare number: the letter of `3.7c`, the revision of `12.04-1`. */
  post: Token[];
  /** What makes it earlier, such as `rc1`. Empty for a release. */
  pre: Token[];
}

const STAGES: Record<string, number> = {
  snapshot: 0,
  git: 0,
  cvs: 0,
  svn: 0,
  hg: 0,
  bzr: 0,
  darcs: 0,
  dev: 0,
  devel: 0,
  nightly: 0,
  canary: 0,
  alpha: 1,
  a: 1,
  beta: 2,
  b: 2,
  m: 3,
  milestone: 3,
  pre: 3,
  preview: 3,
  rc: 4,
  cr: 4,
};

function compareTokens(a: Token, b: Token): number {
  if (typeof a === 'number') return typeof b === 'number' ? Math.sign(a - b) : -1;
  return typeof b === 'number' ? 1 : compareText(a, b);
}

function compareStages(a: Token, b: Token): number {
  if (typeof a === 'number' || typeof b === 'number') return compareTokens(a, b);
  const rank = (word: string) => (Object.hasOwn(STAGES, word) ? (STAGES[word] ?? 0) : 0);
  return Math.sign(rank(a) - rank(b)) || compareText(a, b);
}

function compareLists(a: Token[], b: Token[], compare: (a: Token, b: Token) => number): number {
  for (const [index, token] of a.entries()) {
    const other = b[index];
    if (other === undefined) return 1;
    const order = compare(token, other);
    if (order !== 0) return order;
  }
  return a.length < b.length ? -1 : 0;
}

/** Compares the numbers alone. Missing ones are zero, so 1.3 equals 1.3.0. */
export function compareParts(a: readonly number[], b: readonly number[]): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const order = Math.sign((a[index] ?? 0) - (b[index] ?? 0));
    if (order !== 0) return order;
  }
  return 0;
}

/** A total order: 1.0-beta < 1.0-rc1 < 1.0 < 1.0a < 1.0.1. */
export function compareVersions(a: Version, b: Version): number {
  return (
    compareParts(a.parts, b.parts) ||
    compareLists(a.post, b.post, compareTokens) ||
    Number(a.pre.length === 0) - Number(b.pre.length === 0) ||
    compareLists(a.pre, b.pre, compareStages)
  );
}

/** A suffix that names no stage names a variant, as in 1.91.0-docking. */
export function variantOf({ pre }: Version): string | undefined {
  const [first] = pre;
  return typeof first === 'string' && pre.length === 1 && !Object.hasOwn(STAGES, first) ? first : undefined;
}

export function isPrerelease(version: Version): boolean {
  return version.pre.length > 0;
}

export function tokenise(text: string): Token[] {
  return (text.match(/\d{1,18}|[a-z]+/g) ?? []).map((token) => (/\d/.test(token) ? Number(token) : token));
}

const NUMBERS = /^\d{1,18}(?!\d)(?:([._-])\d{1,18}(?!\d)(?:\1\d{1,18}(?!\d))*)?/;
const FINAL = /[-._]?(?:stable|final|release|ga|lts|rtm)$/;
const LETTER = /^(?:z?[a-z]\+?)(?![a-z\d])/;
const PATCH = /^[-._]?(?:p|pl|post|patch|sp|u|update|hotfix|fix|r|rev)[-._]?\d+$/;
const STAGE = /^[-._~]?(?:alpha|beta|rc|cr|pre|dev|snapshot|git|cvs|svn|hg|bzr|darcs|nightly|canary|[abm]\d)/;

/** A version that starts with its first digit: `1.2.3`, `8_21_0`, `3.7c`, `2.1.12-stable`, `1.5rc2`. */
export function parseBareVersion(text: string): Version | undefined {
  const [numbers, separator] = NUMBERS.exec(text) ?? [];
  if (numbers === undefined) return undefined;
  const parts = (separator ? numbers.split(separator) : [numbers]).map(Number);
  let rest = text
    .slice(numbers.length)
    .toLowerCase()
    .replace(/\+[\w.-]+$/, '')
    .replace(FINAL, '')
    .replace(/[._]$/, '');
  const letter = LETTER.exec(rest)?.[0] ?? '';
  const post: Token[] = letter ? [letter] : [];
  rest = rest.slice(letter.length);
  if (rest === '') return { parts, post, pre: [] };
  if (PATCH.test(rest)) return { parts, post: [...post, ...tokenise(rest)], pre: [] };
  if (/^[-_]\d+$/.test(rest)) {
    // Semantic versioning calls 1.2.3-4 a pre-release. On other shapes it is a later revision.
    const semantic = parts.length === 3 && separator === '.' && !letter && /^-\d{1,5}$/.test(rest);
    return semantic ? { parts, post, pre: tokenise(rest) } : { parts, post: [...post, ...tokenise(rest)], pre: [] };
  }
  const labelled = separator === '.' ? /^[-_][a-z\d][\w.-]*$/ : /^[-_][a-z][\w.-]*$/;
  if (STAGE.test(rest) || (parts.length > 1 && labelled.test(rest))) return { parts, post, pre: tokenise(rest) };
  return undefined;
}
