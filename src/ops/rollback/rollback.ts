import { expandTargets } from '../../resolve/expand-targets.js';
import { fromRoot } from '../../state/check-values.js';
import { neighboursIn } from '../../state/lock/dependencies.js';
import { type Lock, sameEntry, setEntry } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { type Project, withEditedManifest } from '../../state/project.js';
import { collectWarnings } from '../../state/warnings.js';
import { present } from '../../support/invariants.js';
import { listSome, shortId } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply } from '../change/plan-and-apply.js';
import type { RunOptions } from '../change/preview.js';
import type { ApplyResult } from '../options.js';
import type { Session } from '../session.js';
import { chooseRollback } from './choose-rollback.js';
import type { Revision } from './find-revision.js';
import { findRevision } from './find-revision.js';
import { manifestBeforeApply, pastManifest } from './past-manifest.js';
import type { Past } from './read-past.js';
import { readPast, refuseIfMoved, refuseIfSubmodule } from './read-past.js';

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

/** What goes back: the packages, and the whole manifest or only their entries in it. */
async function chooseScope(session: Session, past: Past, { apply }: Revision, only: Set<string> | undefined) {
  if (!apply || only) {
    const names = [...(only ?? new Set([...session.project.lock.keys(), ...past.lock.keys()]))];
    return { packages: chooseRollback(past, { kind: 'revision', names }), bytes: past.manifest, entriesOnly: only };
  }
  const after = await readPast(session, apply.tip);
  const today = apply.tip === session.head.commit ? after : await readPast(session, session.head.commit);
  const packages = chooseRollback(past, { kind: 'apply', after, today, named: apply.named });
  const names = new Set(packages.keys());
  const whole = await manifestBeforeApply(session, names, { before: past, after, today });
  return { packages, bytes: whole?.bytes ?? past.manifest, entriesOnly: whole ? undefined : names };
}

async function prepareRollback(given: Session, { revision, only: names }: RollbackOptions): Promise<Preparation> {
  const warnings = collectWarnings();
  const session = { ...given, warn: warnings.warn };
  const { project } = session;
  const target = await findRevision(session, revision);
  const { commit, apply } = target;
  const past = await readPast(session, commit);
  const only = expandTargets(names, { manifest: project.manifest, lock: new Map([...past.lock, ...project.lock]) });
  if (!past.hasLock && commit) await refuseIfMoved(session, commit);
  const { packages, bytes, entriesOnly } = await chooseScope(session, past, target, only);
  const manifest = await pastManifest(session, bytes, entriesOnly);
  const restored: Project = manifest
    ? withEditedManifest(project, manifest, new Map([...project.lock, ...past.lock]))
    : project;

  const changing = [...packages.keys()].filter((name) => !sameEntry(project.lock.get(name), past.lock.get(name)));
  if (apply && only && changing.length === 0) {
    const message = `the last apply changed no version of ${[...only].join(', ')}; to go further back, name a revision, as "git log -- ${project.lockPath}" lists them`;
    session.warn({ code: 'nothing-to-roll-back', message });
  }
  const wereMissing = [...packages].filter(([name, { entry, files }]) => entry && !files && !changing.includes(name));
  if (apply && !only && wereMissing.length > 0) {
    const names = listSome(wereMissing.map(([name]) => name));
    const message = `the last apply only brought the files of ${names}, which the lock had before it, so those stay; to go further back, name a revision, as "git log -- ${project.lockPath}" lists them`;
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
