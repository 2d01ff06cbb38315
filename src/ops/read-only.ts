import { expandTargets } from '../resolve/expand-targets.js';
import { providersIn } from '../state/lock/dependencies.js';
import type { LockEntry } from '../state/lock/lock.js';
import { asDependency, isFoundByName, recipeOf, withRecipe, withUntagged } from '../state/lock/locked-spec.js';
import { type PackageSpec, specOf } from '../state/manifest/manifest.js';
import type { Project } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { readProjectBeforeApply } from './change/unfinished-apply.js';
import type { CommonOptions } from './options.js';
import { type Frontend, inSession, inWorkspace, type Session } from './session.js';

export type ReadOnlyOptions = CommonOptions & Frontend;

/** For the commands that only look. They take no lock, and work during an unfinished apply. */
export function withReadOnlySession<T>(options: ReadOnlyOptions, work: (session: Session) => Promise<T>): Promise<T> {
  return inWorkspace(options, async (workspace) =>
    inSession(workspace, (await readProjectBeforeApply(workspace, options)).project, work),
  );
}

/** The settings that an upgrade of a package would use: the manifest's, with the gaps filled in from the lock. */
export function effectiveSpec({ manifest, lock, rules }: Project, name: string): PackageSpec {
  const spec = { ...specOf(manifest, name), name };
  const entry = lock.get(name);
  if (!entry) return spec;
  if (spec.remote) return withRecipe(withUntagged(spec, false, entry), undefined, entry.skippedTags);
  const located = { ...spec, method: entry.method, remote: entry.remote };
  const own = manifest.packages.has(name) ? located : asDependency(located, entry, rules.methods[entry.method]);
  return withRecipe(withUntagged(own, isFoundByName(entry), entry), recipeOf(entry, name), entry.skippedTags);
}

export function refuseGroup({ manifest }: Project, name: string): void {
  if (manifest.groups.has(name))
    throw new EspalierError('usage', `${name} is a group, and this command takes one package`);
}

export function installedPackage(
  project: Project,
  target: string,
): { name: string; spec: PackageSpec; entry: LockEntry } {
  expandTargets([target], project);
  const name = providersIn(project.lock).get(target) ?? target;
  const entry = project.lock.get(name);
  if (entry) return { name, entry, spec: effectiveSpec(project, name) };
  refuseGroup(project, name);
  throw new EspalierError('not-installed', `${name} is not installed`, ['Run "espalier apply" first.']);
}
