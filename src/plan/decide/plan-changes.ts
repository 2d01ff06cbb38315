import { firstOverlap, ownedFileProblem } from '../../state/check-values.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import { canonicalEntry, type Lock, type LockEntry, sameEntry } from '../../state/lock/lock.js';
import { orderByDependency } from '../../state/lock/order.js';
import type { ExactChange, Transition } from '../../state/plan-format.js';
import { EspalierError } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import type { Standing } from '../standing.js';
import { isOnDisk } from '../standing.js';
import type { PackageMove } from './locate.js';
import type { PlannedChange } from './planned-change.js';
import { planned } from './planned-change.js';

/** How a locked package stands in the host. */
export interface Installed {
  entry: LockEntry;
  standing: Standing;
  /** Its files in HEAD, under the names that the lock gives them. */
  tree: string | undefined;
  /** What the entry's `owned` should list, going by the files that are there. */
  owned: string[] | undefined;
  /** Files that have been the package's, and that `standing` does not hold. They stay where they are. */
  leftOut: RawPath[];
  /** Where its files are, if the manifest does not follow them there. */
  move: PackageMove | undefined;
}

/** A package that is as the lock says. */
export function asLocked(entry: LockEntry, standing: Standing): Installed {
  return { entry, standing, tree: standing.committed?.tree, owned: entry.owned, leftOut: [], move: undefined };
}

export interface PlanInput {
  installed: Map<string, Installed>;
  desired: Lock;
  targets?: Set<string>;
  downgrades?: Set<string>;
  reasons?: Map<string, string>;
  /** Packages to put back to their pristine content. */
  reinstall?: Set<string>;
}

export function hasLocalEdits(installed: Installed | undefined): boolean {
  return (
    installed?.tree !== undefined && installed.standing.kind !== 'staged' && installed.tree !== installed.entry.tree
  );
}

/** The action that leads from one entry to another. `undefined` if they are the same. */
export function transitionBetween(
  from: LockEntry | undefined,
  to: LockEntry | undefined,
  older: boolean,
): Transition | undefined {
  if (!from) return to && { action: 'install', from: null, to };
  if (!to) return { action: 'remove', from, to: null };
  const sameContent = from.commit === to.commit && from.sha256 === to.sha256;
  const bothNamed = from.version !== undefined && to.version !== undefined;
  const isOtherVersion = bothNamed ? from.version !== to.version : !sameContent;
  if (isOtherVersion) return { action: older ? 'downgrade' : 'upgrade', from, to };
  if (from.path !== to.path) return { action: 'move', from, to };
  return sameEntry(from, to) ? undefined : { action: 'update', from, to };
}

/** A change with only the fields that every change has, in the order in which a plan prints them. */
export function plainChange(name: string, transition: Transition, localEdits: boolean): ExactChange {
  const { action } = transition;
  const { path } = action === 'remove' ? transition.from : transition.to;
  return Object.assign({ action, name, path }, transition, { localEdits, conflicts: [] });
}

function describeUpdate(from: LockEntry, to: LockEntry): string {
  const labels: Record<string, string> = {
    remote: 'remote',
    method: 'method',
    subdir: 'filter',
    include: 'filter',
    exclude: 'filter',
    shipped: 'filter',
    files: 'mapping',
    replace: 'rules',
    plainFiles: 'file modes',
    shared: 'ownership',
    owned: 'ownership',
    unpack: 'unpacking',
    submodules: 'submodules',
    requires: 'requirements',
    provides: 'libraries',
    recipes: 'recipe',
    dependency: 'dependency mark',
    signed: 'signature check',
  };
  const fields = (Object.keys({ ...from, ...to }) as (keyof LockEntry)[]).filter(
    (key) => JSON.stringify(from[key]) !== JSON.stringify(to[key]),
  );
  // `owned` follows from any other change to a shared package.
  const causes = fields.filter((field) => field !== 'owned' || fields.length === 1);
  const known = [...new Set(causes.flatMap((field) => labels[field] ?? []))];
  if (known.length > 0) return `changed ${known.join(' and ')}`;
  return from.tree !== to.tree ? 'changed content' : 'the lock follows the manifest';
}

function changeFor(name: string, input: PlanInput): PlannedChange | undefined {
  const installed = input.installed.get(name);
  const from = installed?.entry;
  const desired = input.desired.get(name);
  const isTarget = input.targets?.has(name) ?? true;
  const mendsOwned = desired && isTarget && installed && sameEntry(from, desired) && installed.owned !== desired.owned;
  const to = mendsOwned ? canonicalEntry({ ...desired, owned: installed.owned }) : desired;
  const needed = transitionBetween(from, to, input.downgrades?.has(name) ?? false);
  const restore = Boolean(installed && to && !isOnDisk(installed.standing));
  const localEdits = hasLocalEdits(installed);
  const discards = Boolean(input.reinstall?.has(name) && from && to);
  const reinstalls = discards || (!needed && restore && isTarget);
  const transition: Transition | undefined = reinstalls && from && to ? { action: 'reinstall', from, to } : needed;
  if (!transition) return undefined;
  const update = transition.action === 'update' ? describeUpdate(transition.from, transition.to) : undefined;
  const reason = input.reasons?.get(name) ?? (restore ? 'its folder is missing' : update);
  return planned({
    ...plainChange(name, transition, localEdits),
    ...(reason && { reason }),
    ...(restore && !discards && { restore }),
    ...(localEdits && (discards || !to) && { discardsEdits: true }),
  });
}

/** Removals first, dependents before what they need; then the rest, dependencies first. */
export function orderChanges(
  changes: PlannedChange[],
  { before, after }: { before: Lock; after: Lock },
): PlannedChange[] {
  const byName = new Map(changes.map((change) => [change.name, change]));
  const names = (removed: boolean) => changes.filter(({ to }) => (to === null) === removed).map(({ name }) => name);
  return [
    ...orderByDependency(names(true), neighboursIn(before, true)),
    ...orderByDependency(names(false), neighboursIn(after)),
  ].flatMap((name) => byName.get(name) ?? []);
}

/** Refuses a lock in which a file would have two owners, or a package would own one of Espalier's. */
export function checkClaims(lock: Lock, folder: string): void {
  const overlap = firstOverlap(lock, folder);
  if (overlap)
    throw new EspalierError('path-overlap', overlap.message, [
      'Give each package a folder or files of its own, or apply both changes together.',
    ]);
  for (const [name, { path, owned = [] }] of lock) {
    for (const file of owned) {
      const problem = ownedFileProblem(file, path, folder);
      if (problem)
        throw new EspalierError('path-blocked', `the file ${file} of ${name} ${problem}`, [
          'Correct "files" or "path".',
        ]);
    }
  }
}

/** The planner: current and desired state in, ordered changes out. */
export function planChanges(input: PlanInput): PlannedChange[] {
  const { installed, desired } = input;
  const changes = [...new Set([...installed.keys(), ...desired.keys()])].flatMap(
    (name) => changeFor(name, input) ?? [],
  );
  return orderChanges(changes, {
    before: new Map([...installed].map(([name, { entry }]) => [name, entry])),
    after: desired,
  });
}
