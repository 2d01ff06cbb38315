import { parseAllDocuments } from 'yaml';
import { asRecord, type Survey } from '../found.js';

/** The documents of a YAML or JSON file, with every scalar as text. No error quotes the file, which may hold secrets. */
export async function readDocuments({ text, leave }: Survey, file: string): Promise<Record<string, unknown>[]> {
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
  return [];
}
