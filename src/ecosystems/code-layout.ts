import { librariesOf } from '../state/lock/dependencies.js';
import type { LockEntry } from '../state/lock/lock.js';
import type { Manifest } from '../state/manifest/manifest.js';
import type { CodeLayout } from './ecosystem.js';

export function codeLayoutOf({ packages }: Manifest, name: string, entry: LockEntry): CodeLayout {
  const libraries = librariesOf(entry);
  const stated = [...new Set([name, ...libraries])].flatMap((each) =>
    [packages.get(each)?.loadPath].filter((list) => list !== undefined),
  );
  return { libraries, recipes: entry.recipes, loadPath: stated.length > 0 ? stated.flat() : undefined };
}
