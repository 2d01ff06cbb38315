import { join, resolve } from 'node:path';
import { claimsOf } from '../../state/check-values.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { withReadOnlySession } from '../read-only.js';

/** Returns a function from a typed path to a package's name. The path is the package's folder, or a file that it owns. */
export function namesByFolder(options: ReadOnlyOptions): Promise<(typed: string) => string | undefined> {
  return withReadOnlySession(options, async ({ project: { lock, folder, root, cwd } }) => {
    const owners = new Map(claimsOf(lock, folder).map(({ path, name }) => [join(root, path), name]));
    return (typed) => (typed.includes('/') ? owners.get(resolve(cwd, typed)) : undefined);
  });
}
