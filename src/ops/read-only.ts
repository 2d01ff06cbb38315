import { expandTargets } from '../resolve/expand-targets.js';
import { providersIn } from '../state/lock/dependencies.js';
import type { LockEntry } from '../state/lock/lock.js';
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
    inSession(workspace, (await readProjectBeforeApply(workspace)).project, work),
  );
}

/** The manifest's settings for a package, with the remote that the lock found if it names none. */
export function effectiveSpec({ manifest, lock }: Project, name: string): PackageSpec {
  const [spec, entry] = [specOf(manifest, name), lock.get(name)];
  return spec.remote || !entry ? { ...spec, name } : { ...spec, name, method: entry.method, remote: entry.remote };
}

export function installedPackage(
  project: Project,
  target: string,
): { name: string; spec: PackageSpec; entry: LockEntry } {
  expandTargets([target], project);
  const name = providersIn(project.lock).get(target) ?? target;
  const entry = project.lock.get(name);
  if (entry) return { name, entry, spec: effectiveSpec(project, name) };
  if (project.manifest.groups.has(name))
    throw new EspalierError('usage', `${name} is a group, and this command takes one package`);
  throw new EspalierError('not-installed', `${name} is not installed`, ['Run "espalier apply" first.']);
}
