import { join, resolve } from 'node:path';
import { claimsOf } from '../../state/check-values.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { withReadOnlySession } from '../read-only.js';

/** Gives the package whose folder, or one of whose own files, a typed path names. */
export function namesByFolder(options: ReadOnlyOptions): Promise<(typed: string) => string | undefined> {
  return withReadOnlySession(options, async ({ project: { lock, folder, root, cwd } }) => {
    const owners = new Map(claimsOf(lock, folder).map(({ path, name }) => [join(root, path), name]));
    return (typed) => (typed.includes('/') ? owners.get(resolve(cwd, typed)) : undefined);
  });
}
