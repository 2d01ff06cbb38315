import type { Placed } from '../../git/plumbing/placed.js';
import { samePlace } from '../../git/plumbing/placed.js';
import type { Wanted } from '../../plan/goal.js';
import type { Lock } from '../../state/lock/lock.js';
import { sameEntry } from '../../state/lock/lock.js';

/** The packages at one revision. `places` also has the files of those that were adopted later. */
export interface Snapshot {
  lock: Lock;
  places: Map<string, Placed | undefined>;
}

export type RollbackScope =
  /** Back to a revision: these packages, with all that has happened to them since. */
  | { kind: 'revision'; names: string[] }
  /**
   * The last apply, and nothing that came with it or after it. `named` are the packages that its commit messages name.
   */
  | { kind: 'apply'; after: Snapshot; today: Snapshot; named: string[] };

/**
 * The packages that an apply changed. Changed files alone do not show that: an amended or squash-merged apply also
 * holds the user's edits to other packages.
 */
function changedBy(before: Snapshot, after: Snapshot, named: string[]): string[] {
  const names = [...new Set([...before.lock.keys(), ...after.lock.keys()])];
  const hasOtherEntry = (name: string) => !sameEntry(before.lock.get(name), after.lock.get(name));
  const hasOtherFiles = (name: string) => !samePlace(before.places.get(name), after.places.get(name));
  const known = names.filter((name) => hasOtherEntry(name) || (hasOtherFiles(name) && named.includes(name)));
  // An earlier release named a reinstall only in the subject, which may have been reworded.
  return known.length > 0 || named.length > 0 ? known : names.filter(hasOtherFiles);
}

/** The state that a rollback gives each package that it takes back. */
export function chooseRollback(past: Snapshot, scope: RollbackScope): Map<string, Wanted> {
  const asItWas = (name: string): Wanted => ({ entry: past.lock.get(name), files: past.places.get(name) });
  if (scope.kind === 'revision') return new Map(scope.names.map((name) => [name, asItWas(name)]));
  const { after, today, named } = scope;
  return new Map(
    changedBy(past, after, named).map((name) => {
      const { entry, files } = asItWas(name);
      const now = today.places.get(name);
      // An apply that only adopted or repaired a package wrote none of its files, so later edits are no part of it.
      const wasUntouched = files && samePlace(files, after.places.get(name));
      const isSharedAsBefore = Boolean(now?.files) === Boolean(files?.files);
      return [name, { entry, files: wasUntouched && now && isSharedAsBefore ? now : files }];
    }),
  );
}
