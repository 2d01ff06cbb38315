import { expandTargets } from '../../resolve/expand-targets.js';
import { fromRoot } from '../../state/check-values.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import { type Lock, sameEntry, setEntry } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { type Project, withEditedManifest } from '../../state/project.js';
import { collectWarnings } from '../../state/warnings.js';
import { present } from '../../support/invariants.js';
import { shortId } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply, type RunOptions } from '../change/plan-and-apply.js';
import type { ApplyResult } from '../options.js';
import type { Session } from '../session.js';
import { findRevision } from './find-revision.js';
import { readLastApply } from './last-apply.js';
import { pastManifest, readPast, refuseIfMoved, refuseIfSubmodule } from './read-past.js';

/** A package can be rolled back while its group is disabled, and the manifest then does not want it. */
function warnOfDisabled({ warn }: Session, manifest: Manifest, lock: Lock, names: string[]): void {
  const dependentsOf = neighboursIn(lock, true);
  for (const name of names) {
    const spec = manifest.packages.get(name);
    if (!lock.has(name) || !spec || spec.enabled || dependentsOf(name).length > 0) continue;
    const message = `its group is disabled, so the next apply removes it again; to keep it, run "espalier group enable ${spec.groups[0]}"`;
    warn({ code: 'disabled', package: name, message });
  }
}

async function prepareRollback(given: Session, { revision, only: names }: RollbackOptions): Promise<Preparation> {
  const warnings = collectWarnings();
  const session = { ...given, warn: warnings.warn };
  const { project } = session;
  const { commit, apply } = await findRevision(session, revision);
  const past = await readPast(session, commit);
  const only = expandTargets(names, { manifest: project.manifest, lock: new Map([...past.lock, ...project.lock]) });
  if (!past.hasLock && commit) await refuseIfMoved(session, commit);
  const lastApply = apply && !only ? await readLastApply(session, past, apply) : undefined;
  const entriesOnly = lastApply && !lastApply.manifest ? lastApply.names : only;
  const manifest = await pastManifest(session, lastApply?.manifest?.bytes ?? past.manifest, entriesOnly);
  const restored: Project = manifest
    ? withEditedManifest(project, manifest, new Map([...project.lock, ...past.lock]))
    : project;

  const scope = [...(only ?? lastApply?.names ?? new Set([...project.lock.keys(), ...past.lock.keys()]))];
  const places = new Map([...past.places, ...(lastApply?.untouched ?? [])]);
  const packages = new Map(scope.map((name) => [name, { entry: past.lock.get(name), files: places.get(name) }]));
  const changing = scope.filter((name) => !sameEntry(project.lock.get(name), past.lock.get(name)));
  if (apply && only && changing.length === 0) {
    const message = `the last apply changed no version of ${[...only].join(', ')}; to go further back, name a revision, as "git log -- ${project.lockPath}" lists them`;
    session.warn({ code: 'nothing-to-roll-back', message });
  }
  const after = new Map(project.lock);
  for (const name of changing) {
    const { path } = present(past.lock.get(name) ?? project.lock.get(name), `the entry of ${name}`);
    if (commit && !past.places.get(name)) await refuseIfSubmodule(session, commit, fromRoot(project.folder, path));
    setEntry(after, name, past.lock.get(name));
  }
  const untrack = { manifest: !entriesOnly && !past.manifest, lock: !entriesOnly && !past.hasLock && after.size === 0 };
  warnOfDisabled(session, restored.manifest, after, changing);
  if (untrack.manifest && changing.length > 0) {
    const message = `that revision has no manifest, so ${project.manifestPath} stays on disk as an untracked file`;
    session.warn({ code: 'manifest-kept', message });
  }
  const subject = `Roll back ${only ? [...only].join(', ') : 'the vendored packages'} to ${commit ? shortId(commit) : 'the start'}`;
  return {
    goal: { kind: 'restore', commit, packages, manifest: restored.manifest, subject, untrack },
    // The hooks and builds that run are today's.
    project: { ...restored, manifest: project.manifest },
    warnings: warnings.list(),
  };
}

export interface RollbackOptions extends RunOptions {
  revision?: string;
  only?: string[];
}

/** Packages, lock and manifest as they were at a revision of the host, as one new commit. It needs no remote. */
export function rollback(options: RollbackOptions): Promise<ApplyResult> {
  return planAndApply(options, { prepare: (session) => prepareRollback(session, options) });
}
