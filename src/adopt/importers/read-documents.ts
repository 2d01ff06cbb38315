import { parseAllDocuments } from 'yaml';
import { faultyLineIn } from '../../git/plumbing/gitmodules.js';
import { asRecord } from '../../support/json.js';
import type { Survey } from '../found.js';

/**
 * Reads the documents of a YAML or JSON file, with every scalar as text. After an error it warns and returns
 * `undefined`. The warning never quotes the file, which may hold secrets.
 */
export async function readDocuments(
  { text, leave }: Survey,
  file: string,
): Promise<Record<string, unknown>[] | undefined> {
  const source = await text(file);
  const documents = parseAllDocuments(source, {
    schema: 'failsafe',
    merge: true,
    prettyErrors: false,
    logLevel: 'silent',
  });
  const [error] = documents.flatMap((document) => document.errors);
  try {
    if (!error) return documents.map((document) => asRecord(document.toJS()));
  } catch {
    // An alias leads nowhere, or expands without bound.
  }
  const line = error && source.slice(0, error.pos[0]).split('\n').length;
  leave(undefined, `${file} cannot be read${error ? `: there is a syntax error on line ${line}` : ''}`);
  return undefined;
}

/**
 * Reads a file in git's config syntax. A file with a syntax error is not used at all, since the rest of it may change
 * what its start means.
 */
export async function readConfigFile({ scratchRepo, text, leave }: Survey, file: string): Promise<Buffer | undefined> {
  const source = Buffer.from(await text(file));
  const line = await faultyLineIn(scratchRepo.repo, source);
  if (line === undefined) return source;
  leave(undefined, `${file} cannot be read: there is a syntax error on line ${line}`);
  return undefined;
}
