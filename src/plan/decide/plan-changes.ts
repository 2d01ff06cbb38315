import type { Placed } from '../../git/plumbing/placed.js';
import { firstOverlap, ownedFileProblem } from '../../state/check-values.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import { type Lock, type LockEntry, sameEntry } from '../../state/lock/lock.js';
import { orderByDependency } from '../../state/lock/order.js';
import type { Action, Change } from '../../state/plan-format.js';
import { EspalierError } from '../../support/errors.js';

/** How a locked package stands in the host. */
export interface Installed {
  entry: LockEntry;
  /** Its files in HEAD. */
  committed?: Placed;
  /** The folder that holds its files now: the locked one, or the one the user moved it to. Absent when it is missing. */
  checkout?: string;
  /** Its lock entry and its files are staged, so `committed` is not what `entry` describes. */
  staged?: boolean;
}

export interface PlanInput {
  installed: Map<string, Installed>;
  desired: Lock;
  /** The manifest's folder. */
  folder: string;
  targets?: Set<string>;
  downgrades?: Set<string>;
  reasons?: Map<string, string>;
  /** Packages to put back to their pristine content. */
  reinstall?: Set<string>;
}

export function hasLocalEdits(installed: Installed | undefined): boolean {
  return installed?.committed !== undefined && !installed.staged && installed.committed.tree !== installed.entry.tree;
}

/** Whether an earlier change to the package waits for the user's commit. */
export function isUncommitted(installed: Installed | undefined): boolean {
  return installed?.staged ?? (installed?.checkout !== undefined && !installed.committed);
}

export function actionFor(from: LockEntry | undefined, to: LockEntry | undefined, older: boolean): Action | undefined {
  if (!from || !to) return to ? 'install' : from && 'remove';
  const sameContent = from.commit === to.commit && from.sha256 === to.sha256;
  const bothNamed = from.version !== undefined && to.version !== undefined;
  if (bothNamed ? from.version !== to.version : !sameContent) return older ? 'downgrade' : 'upgrade';
  if (from.path !== to.path) return 'move';
  return sameEntry(from, to) ? undefined : 'update';
}

function describeUpdate(from: LockEntry, to: LockEntry): string {
  const labels: Record<string, string> = {
    remote: 'remote',
    method: 'method',
    subdir: 'filter',
    include: 'filter',
    exclude: 'filter',
    files: 'mapping',
    shared: 'ownership',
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
  const known = [...new Set(fields.flatMap((field) => labels[field] ?? []))];
  return known.length > 0
    ? `changed ${known.join(' and ')}`
    : from.tree !== to.tree
      ? 'changed content'
      : 'the lock follows the manifest';
}

function changeFor(name: string, input: PlanInput): Change | undefined {
  const installed = input.installed.get(name);
  const [from, to] = [installed?.entry, input.desired.get(name)];
  const planned = actionFor(from, to, input.downgrades?.has(name) ?? false);
  const restore = Boolean(installed && to && !installed.checkout);
  const localEdits = hasLocalEdits(installed);
  const discards = Boolean(input.reinstall?.has(name) && from && to);
  const action = discards
    ? 'reinstall'
    : (planned ?? (restore && (input.targets?.has(name) ?? true) ? 'reinstall' : undefined));
  const path = (to ?? from)?.path;
  if (!action || path === undefined) return undefined;
  const reason =
    input.reasons?.get(name) ??
    (restore ? 'its folder is missing' : action === 'update' && from && to ? describeUpdate(from, to) : undefined);
  return {
    action,
    name,
    path,
    from: from ?? null,
    to: to ?? null,
    localEdits,
    conflicts: [],
    ...(reason && { reason }),
    ...(restore && !discards && { restore }),
    ...(localEdits && (discards || !to) && { discardsEdits: true }),
  };
}

/** Removals first, dependents before what they need; then the rest, dependencies first. */
export function orderChanges(changes: Change[], { before, after }: { before: Lock; after: Lock }): Change[] {
  const byName = new Map(changes.map((change) => [change.name, change]));
  const names = (removed: boolean) => changes.filter(({ to }) => (to === null) === removed).map(({ name }) => name);
  return [
    ...orderByDependency(names(true), neighboursIn(before, true)),
    ...orderByDependency(names(false), neighboursIn(after)),
  ].flatMap((name) => byName.get(name) ?? []);
}

/** The planner: current and desired state in, ordered changes out. */
export function planChanges(input: PlanInput): Change[] {
  const { installed, desired, folder } = input;
  const overlap = firstOverlap(desired, folder);
  if (overlap)
    throw new EspalierError('path-overlap', overlap.message, [
      'Give each package a folder or files of its own, or apply both changes together.',
    ]);
  for (const [name, { path, owned = [] }] of desired) {
    for (const file of owned) {
      const problem = ownedFileProblem(file, path, folder);
      if (problem)
        throw new EspalierError('path-blocked', `the file ${file} of ${name} ${problem}`, [
          'Correct "files" or "path".',
        ]);
    }
  }
  const changes = [...new Set([...installed.keys(), ...desired.keys()])].flatMap(
    (name) => changeFor(name, input) ?? [],
  );
  return orderChanges(changes, {
    before: new Map([...installed].map(([name, { entry }]) => [name, entry])),
    after: desired,
  });
}
