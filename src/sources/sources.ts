import type { LockEntry, Method } from '../state/lock.js';
import type { PackageSpec } from '../state/manifest.js';
import { redact } from '../support/text.js';
import { archiveSource } from './emacs/archive-source.js';
import { elpaSource } from './emacs/elpa-source.js';
import { gitSource } from './git/git-source.js';
import type { Origin, Source } from './source.js';
import { urlSource } from './url-source.js';

export const SOURCES: Record<Method, Source> = {
  git: gitSource,
  url: urlSource,
  elpa: elpaSource,
  archive: archiveSource,
};

/** The remotes that may hold an entry's content. The manifest's spelling comes first, for its credentials. */
export function originOf(
  name: string,
  entry: Pick<LockEntry, 'remote' | 'method'>,
  spec: PackageSpec | undefined,
): Origin {
  const declared = spec?.method === entry.method ? [spec.remote, ...spec.otherRemotes].filter(Boolean) : [];
  const own = declared.find((remote) => redact(remote) === entry.remote) ?? entry.remote;
  return { name, remotes: [...new Set([own, ...declared])] };
}
