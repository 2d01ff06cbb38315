import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { EspalierError } from '../../support/errors.js';
import { MANIFEST_FILES } from '../check-values.js';

export function manifestIn(folder: string): string | undefined {
  const found = MANIFEST_FILES.map((name) => join(folder, name)).filter((file) => existsSync(file));
  if (found.length > 1) {
    throw new EspalierError('manifest-ambiguous', `${folder} holds both ${MANIFEST_FILES.join(' and ')}`, [
      'Keep one of them.',
    ]);
  }
  return found[0];
}

/** Walks up from `start`, and never past `root`: a manifest above it belongs to another repository. */
export function findManifest(start: string, root: string): string | undefined {
  for (let folder = start; ; folder = dirname(folder)) {
    const file = manifestIn(folder);
    if (file || folder === root || folder === dirname(folder)) return file;
  }
}
