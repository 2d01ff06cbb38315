import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SourceContext } from '../sources/source.js';
import type { KnownNote } from '../state/plan-format.js';
import { writeAtomically } from '../support/files.js';
import { contentNotes, RULES_VERSION } from './content-notes.js';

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
