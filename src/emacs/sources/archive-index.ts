import { warnIfRisky } from '../../sources/risky-remote.js';
import type { SourceContext } from '../../sources/source.js';
import { DAY_MS } from '../../support/duration.js';
import { codeOf, EspalierError, messageOf } from '../../support/errors.js';
import { didYouMean } from '../../support/suggest.js';
import { redact } from '../../support/text.js';
import { type ArchivePackage, parseArchiveContents } from './archive-contents.js';

const parsed = new WeakMap<Buffer, Map<string, ArchivePackage>>();

/** The archive's address, ending in a slash. */
export function archiveBase({ archives }: SourceContext, archive: string): string {
  const base = archives.get(archive);
  if (base !== undefined) return base.replace(/\/*$/, '/');
  throw new EspalierError('remote-unknown', `there is no archive "${archive}"${didYouMean(archive, archives.keys())}`, [
    'Add it under "emacs.archives".',
  ]);
}

/** Reads an archive's index, which is cached for a day unless `fresh`. Warnings name the package `asker`. */
export async function readIndex(
  context: SourceContext,
  archive: string,
  { asker, fresh }: { asker: string; fresh: boolean },
): Promise<Map<string, ArchivePackage>> {
  const url = `${archiveBase(context, archive)}archive-contents`;
  const { body: bytes } = await context.downloads.document(url, {
    maxAgeMs: fresh ? 0 : DAY_MS,
    onVisit: warnIfRisky(context, asker),
  });
  try {
    const index = parsed.get(bytes) ?? parseArchiveContents(bytes.toString());
    parsed.set(bytes, index);
    return index;
  } catch (error) {
    if (codeOf(error) !== 'lisp-invalid') throw error;
    // What is cached may be a captive portal's page.
    if (!fresh && !context.runtime.offline) return readIndex(context, archive, { asker, fresh: true });
    throw new EspalierError('archive-invalid', `${redact(url)} is not an archive index: ${messageOf(error)}`, [
      'Check the address under "emacs.archives".',
    ]);
  }
}
