import { posix } from 'node:path';
import type { CodeLayout } from '../../ecosystems/ecosystem.js';
import { shippedFiles } from './layout.js';

/** What the recipes ship. MELPA ships a manual as Info, so the files that its Texinfo includes are needed too. */
export async function filesToVendor(
  files: string[],
  layout: CodeLayout,
  read: (file: string) => Promise<Buffer>,
): Promise<string[] | undefined> {
  const shipped = shippedFiles(files, layout);
  if (!shipped) return undefined;
  const taken = new Set(shipped);
  for (const manual of shipped.filter((file) => /\.texi(nfo)?$/.test(file))) {
    const parts = new Set([manual]);
    for (const part of parts)
      for (const [name] of (await read(part)).toString().matchAll(/(?<=^@(?:verbatim)?include[ \t]+)\S+/gm)) {
        const included = posix.join(posix.dirname(manual), name);
        if (files.includes(included)) parts.add(included);
      }
    for (const part of parts) taken.add(part);
  }
  return [...taken];
}
