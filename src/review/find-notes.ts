import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceContext } from '../sources/source.js';
import type { Lock, LockEntry } from '../state/lock/lock.js';
import { setEntry, versionLabel } from '../state/lock/lock.js';
import type { KnownNote } from '../state/plan-format.js';
import { describeRule, sameRules } from '../state/replace-rule.js';
import { codeOf } from '../support/errors.js';
import { writeAtomically } from '../support/files.js';
import { plural } from '../support/text.js';
import { contentNotes, RULES_VERSION } from './content-notes.js';
import { findRewritten, type Review } from './find-rewritten.js';

/** Each rule's number of matches, when the rules change. */
export function notesOnRules(from: LockEntry | null | undefined, to: LockEntry | null): KnownNote[] {
  if (!to?.replace || sameRules(from?.replace, to.replace)) return [];
  return to.replace.map((rule, index) => ({
    code: 'rule-matches',
    message: `${plural(to.replaced?.[index] ?? 0, 'match', 'matches')} for the rule ${describeRule(rule)}`,
  }));
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** The first line is a digest of the second, so that a damaged file never hides a finding. */
function readNotes(file: string): KnownNote[] | undefined {
  try {
    const [check, json = ''] = readFileSync(file, 'utf8').split('\n');
    return check === digest(json) ? (JSON.parse(json) as KnownNote[]) : undefined;
  } catch {
    return undefined;
  }
}

/** Notes depend on the two trees alone, so a plan and the apply that follows it read the files once. */
export async function cachedNotes(
  { scratchRepo, runtime }: SourceContext,
  from: string | undefined,
  to: string,
): Promise<KnownNote[]> {
  const file = join(runtime.cacheDir, 'notes', digest(`${RULES_VERSION} ${from} ${to}`));
  const saved = readNotes(file);
  if (saved) return saved;
  const notes = await contentNotes(scratchRepo, from, to);
  const json = JSON.stringify(notes);
  try {
    writeAtomically(file, `${digest(json)}\n${json}`);
  } catch {
    // A cache that cannot be written costs only time.
  }
  return notes;
}

/** What deserves a look in each change. */
export async function findNotes(context: SourceContext, lock: Lock, review: Review): Promise<KnownNote[][]> {
  const { changes } = review;
  const { scratchRepo, sources } = context;
  const after = new Map(lock);
  for (const { name, to } of changes) setEntry(after, name, to);
  const fromSources = Promise.all(
    changes.map((change) => (change.to && sources[change.to.method].notesOn?.(context, change, after)) ?? []),
  );
  const rewritten = findRewritten(context, review);
  const contents = Promise.all(
    changes.map(async ({ from, to }) => {
      if (!to || from?.tree === to.tree) return [];
      const base = from && (await scratchRepo.info(from.tree)) ? from.tree : undefined;
      // A partial clone may lack the old files.
      return cachedNotes(context, base, to.tree).catch((error) =>
        base && codeOf(error) === 'object-missing' ? cachedNotes(context, undefined, to.tree) : Promise.reject(error),
      );
    }),
  );
  const [names, own, found] = await Promise.all([rewritten, fromSources, contents]);
  return changes.map(({ name, from, to }, index) => {
    const notes: KnownNote[] = [];
    if (from && to && from.remote !== to.remote)
      notes.push({ code: 'remote-changed', message: `the remote changed from ${from.remote} to ${to.remote}` });
    if (from && to && names.has(name)) {
      const otherwise = from.branch && from.branch === to.branch ? '' : ', or they are on separate branches';
      notes.push({
        code: 'history-rewritten',
        message: `${versionLabel(to)} does not descend from the locked commit: upstream's history was rewritten${otherwise}`,
      });
    }
    return [...notes, ...(own[index] ?? []), ...notesOnRules(from, to), ...(found[index] ?? [])];
  });
}
