import { parseAllDocuments } from 'yaml';
import { faultyLineIn } from '../../git/plumbing/gitmodules.js';
import { asRecord } from '../../support/json.js';
import type { Survey } from '../found.js';

/** The documents of a YAML or JSON file, with every scalar as text, or `undefined` after an error. No error quotes the file, which may hold secrets. */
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
  leave(
    undefined,
    `${file} cannot be read${error ? `: there is a syntax error on line ${source.slice(0, error.pos[0]).split('\n').length}` : ''}`,
  );
  return undefined;
}

/** A file in git's config syntax. Of one with a fault nothing is taken, since the rest may change what the start means. */
export async function readConfigFile({ scratchRepo, text, leave }: Survey, file: string): Promise<Buffer | undefined> {
  const source = Buffer.from(await text(file));
  const line = await faultyLineIn(scratchRepo.repo, source);
  if (line === undefined) return source;
  leave(undefined, `${file} cannot be read: there is a syntax error on line ${line}`);
  return undefined;
}
