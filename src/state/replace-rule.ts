import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';
import { messageOf } from '../support/errors.js';

/** One entry of `replace`. `in` limits it to some files, with patterns as `include` has them. */
export type ReplaceRule = ({ text: string } | { regex: string }) & { with: string; in?: string[] };

/** A piece of a regex rule's `with`: text as it stands, or what a group has matched. */
export type ReplacementPiece = string | { group: number | string };

const REFERENCE = /\$(\$|&|\d|\{\w+\})/;

/** The rule with its keys in one order, so that equal rules are written alike. */
export function canonicalRule(rule: ReplaceRule): ReplaceRule {
  const pattern = 'text' in rule ? { text: rule.text } : { regex: rule.regex };
  return { ...pattern, with: rule.with, ...(rule.in?.length ? { in: rule.in } : {}) };
}

/** The text or the regex that a rule looks for. */
export function soughtBy(rule: ReplaceRule): string {
  return 'text' in rule ? rule.text : rule.regex;
}

export function sameRule(a: ReplaceRule, b: ReplaceRule): boolean {
  return JSON.stringify(canonicalRule(a)) === JSON.stringify(canonicalRule(b));
}

export function sameRules(a: ReplaceRule[] = [], b: ReplaceRule[] = []): boolean {
  return JSON.stringify(a.map(canonicalRule)) === JSON.stringify(b.map(canonicalRule));
}

/**
 * A non-breaking space or another invisible character is escaped, since the reader could not otherwise see why a rule
 * does not match.
 */
function quoted(text: string): string {
  if (!/['\p{Cc}\u200b-\u200f]|[^\S ]/u.test(text)) return `'${text}'`;
  const spelt = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(/[\u200b-\u200f]|[^\S ]/g, spelt);
}

/** The rule as one line of YAML, which can be pasted under `replace`. */
export function describeRule(rule: ReplaceRule): string {
  const pairs = Object.entries(canonicalRule(rule)).map(
    ([key, value]) => `${key}: ${Array.isArray(value) ? `[${value.map(quoted).join(', ')}]` : quoted(value)}`,
  );
  return `{ ${pairs.join(', ')} }`;
}

/** Matching takes linear time, since the text is upstream's. Few manifests have a regex, so the library loads here. */
export function compileRegex(regex: string): RE2JS {
  const library: typeof import('re2js') = createRequire(import.meta.url)('re2js');
  return library.RE2JS.compile(regex, library.RE2JS.MULTILINE);
}

export function piecesOf(replacement: string): ReplacementPiece[] {
  return replacement.split(REFERENCE).map((part, index) => {
    if (index % 2 === 0 || part === '$') return part;
    const group = part === '&' ? '0' : part.replace(/[{}]/g, '');
    return { group: /^\d+$/.test(group) ? Number(group) : group };
  });
}

/** What is wrong with a rule, and under which of its keys. */
export function ruleProblem(rule: ReplaceRule): { key: string; message: string } | undefined {
  const key = 'text' in rule ? 'text' : 'regex';
  const pattern = soughtBy(rule);
  if (pattern === '') return { key, message: `its ${key} is empty; write what is to be replaced` };
  if ('text' in rule) return undefined;
  let regex: RE2JS;
  try {
    regex = compileRegex(pattern);
  } catch (error) {
    const isUnsupported = /\(\?<?[=!]|\\[1-9]/.test(pattern);
    const advice = isUnsupported ? '; look-ahead, look-behind and back-references are not supported' : '';
    return {
      key,
      message: `its regex cannot be read: ${messageOf(error).replace(/^error parsing regexp: /, '')}${advice}`,
    };
  }
  const exists = (group: number | string) =>
    typeof group === 'number' ? group <= regex.groupCount() : Object.hasOwn(regex.namedGroups(), group);
  for (const piece of piecesOf(rule.with))
    if (typeof piece !== 'string' && !exists(piece.group))
      return { key: 'with', message: `its regex has no group ${piece.group}; for a dollar sign, write $$` };
  const [, digit] = /\\([1-9])/.exec(rule.with) ?? [];
  return digit && exists(Number(digit))
    ? { key: 'with', message: `it has \\${digit}, and a group is written $${digit}` }
    : undefined;
}
