import { librariesOf } from '../state/lock/dependencies.js';
import type { LockEntry } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import { specOf } from '../state/manifest/manifest.js';
import type { CodeLayout } from './ecosystem.js';

export function codeLayoutOf(manifest: Manifest, name: string, entry: LockEntry): CodeLayout {
  const libraries = librariesOf(entry);
  const stated = [...new Set([name, ...libraries])].flatMap((each) =>
    [manifest.packages.get(each)?.loadPath].filter((list) => list !== undefined),
  );
  return {
    libraries,
    recipes: entry.recipes,
    loadPath: stated.length > 0 ? stated.flat() : undefined,
    isPackaged: entry.file !== undefined,
    hasBuildCommand: typeof specOf(manifest, name).build === 'string',
  };
}
