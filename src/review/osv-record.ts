/* OSV's records: https://ossf.github.io/osv-schema/ */

import { reachable } from '../support/collections.js';
import { asRecord, asText } from '../support/json.js';
import { compareText } from '../support/text.js';

const LONGEST_SUMMARY = 300;
/** CVSS's ratings, the gravest first, with the least score of each. */
const RATINGS = [
  ['critical', 9],
  ['high', 7],
  ['medium', 4],
  ['low', 0],
] as const;

export type Severity = (typeof RATINGS)[number][0];

export interface OsvRecord {
  id: string;
  summary: string | null;
  aliases: string[];
  severity: Severity | null;
  /** The CVSS score, from 0 to 10. */
  score: number | null;
  /** The commits that the record names as fixes. */
  fixes: string[];
}

function listOf(value: unknown): Record<string, unknown>[] {
  return Array.isArray(value) ? value.map(asRecord) : [];
}

async function scoreOf(vector: string): Promise<number | undefined> {
  const { fromVector } = (await import('ae-cvss-calculator')).default;
  try {
    const score: unknown = fromVector(vector)?.calculateScores().overall;
    return typeof score === 'number' ? score : undefined;
  } catch {
    // A vector that lacks one of its parts has no score.
    return undefined;
  }
}

function gravest(words: (string | null | undefined)[]): Severity | null {
  const ratings = words.map((word) => word?.toLowerCase().replace('moderate', 'medium'));
  return RATINGS.find(([rating]) => ratings.includes(rating))?.[0] ?? null;
}

function highest(scores: (number | null | undefined)[]): number | null {
  const known = scores.filter((score) => typeof score === 'number');
  return known.length > 0 ? Math.max(...known) : null;
}

export async function readRecord(id: string, answer: unknown): Promise<OsvRecord> {
  const record = asRecord(answer);
  const affected = listOf(record.affected);
  const vectors = [record, ...affected].flatMap(({ severity }) => listOf(severity));
  const score = highest(await Promise.all(vectors.map((each) => scoreOf(asText(each.score) ?? ''))));
  // Databases that give no vector rate a record in a field of their own.
  const words = [record, ...affected]
    .flatMap((part) => [part.database_specific, part.ecosystem_specific])
    .map((fields) => asText(asRecord(fields).severity));
  const ranges = affected.flatMap((each) => listOf(each.ranges)).filter(({ type }) => type === 'GIT');
  const fixes = ranges.flatMap(({ events }) => listOf(events)).flatMap(({ fixed }) => asText(fixed) ?? []);
  const text = asText(record.summary) ?? asText(record.details);
  return {
    id,
    summary: text?.trim().split('\n', 1)[0]?.slice(0, LONGEST_SUMMARY) ?? null,
    aliases: Array.isArray(record.aliases) ? record.aliases.filter((alias) => typeof alias === 'string') : [],
    severity: gravest([...words, RATINGS.find(([, least]) => score !== null && score >= least)?.[0]]),
    score,
    fixes: fixes.filter((commit) => /^[0-9a-f]{40}$/.test(commit)),
  };
}

/** Merges the records that are aliases of each other, directly or through a third id. The gravest come first. */
export function mergeAliases(records: OsvRecord[]): OsvRecord[] {
  const namesOf = ({ id, aliases }: OsvRecord) => [id, ...aliases];
  const related = (record: OsvRecord) =>
    records.filter((other) => namesOf(other).some((name) => namesOf(record).includes(name)));
  const merged: OsvRecord[] = [];
  for (const record of [...records].sort((a, b) => compareText(a.id, b.id))) {
    if (merged.some(({ aliases }) => aliases.includes(record.id))) continue;
    const group = [...reachable([record], related)];
    merged.push({
      id: record.id,
      summary: group.find(({ summary }) => summary !== null)?.summary ?? null,
      aliases: [...new Set(group.flatMap(namesOf))].filter((name) => name !== record.id),
      severity: gravest(group.map(({ severity }) => severity)),
      score: highest(group.map(({ score }) => score)),
      fixes: group.flatMap(({ fixes }) => fixes),
    });
  }
  const rankOf = ({ severity }: OsvRecord) => [...RATINGS, [null]].findIndex(([rating]) => rating === severity);
  return merged.sort((a, b) => rankOf(a) - rankOf(b));
}
