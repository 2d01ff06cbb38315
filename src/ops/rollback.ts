import { lockAfter } from '../apply/recipe.js';
import { mergeTrees } from '../git/merge-trees.js';
import {
  actionFor,
  hasLocalEdits,
  type Installed,
  isUncommitted,
  orderChanges,
  type Placed,
} from '../plan/plan-changes.js';
import { type Step, samePlace } from '../plan/step.js';
import { expandTargets } from '../resolve/expand-targets.js';
import { firstOverlap, fromRoot } from '../state/check-values.js';
import { neighboursIn } from '../state/dependencies.js';
import { type Lock, type LockEntry, sameEntry } from '../state/lock.js';
import type { Manifest } from '../state/manifest.js';
import type { Change } from '../state/plan-format.js';
import { type Project, withEditedManifest } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { shortId } from '../support/text.js';
import { versionOf } from '../versions/parse-tag.js';
import { compareVersions } from '../versions/version.js';
import { mutate, type RunOptions } from './execute.js';
import { findRevision } from './find-revision.js';
import { readLastApply } from './last-apply.js';
import type { ApplyResult } from './options.js';
import { completePlan, type Prepared } from './prepare-plan.js';
import { fetchOwnTrees, findPristineInHost } from './pristine.js';
import { type Past, pastManifest, readPast, refuseIfMoved, refuseIfSubmodule } from './read-past.js';
import { observePackages } from './recognise-moves.js';
import type { Session } from './session.js';

/** Whether the package has edits now that its earlier self lacks. */
async function dropsEdits(
  session: Session,
  name: string,
  now: Installed | undefined,
  entry: LockEntry | undefined,
  result: Placed | undefined,
): Promise<boolean> {
  if (!now?.committed || !hasLocalEdits(now) || now.committed.tree === result?.tree) return false;
  const { bench } = session;
  if (!entry || !(await findPristineInHost(session, name, now.entry)) || !(await bench.hasWholeTree(entry.tree)))
    return true;
  return (
    (await mergeTrees(bench, { base: now.entry.tree, ours: now.committed.tree, theirs: entry.tree })).tree !==
    result?.tree
  );
}

async function stepBack(
  session: Session,
  name: string,
  now: Installed | undefined,
  past: Past,
): Promise<Step | undefined> {
  const [from, result] = [now?.entry, past.places.get(name)];
  const to = past.lock.get(name);
  if (sameEntry(from, to) && (!result || (samePlace(now?.committed, result) && now?.checkout))) return undefined;
  const [before, after] = [from, to].map((entry) => versionOf(entry?.version, entry?.tagPattern));
  const action = actionFor(from, to, !before || !after || compareVersions(after, before) < 0) ?? 'update';
  await fetchOwnTrees(session, [result?.tree, hasLocalEdits(now) ? now?.committed?.tree : undefined]);
  const pristineMissing = to && to.tree !== result?.tree && !(await findPristineInHost(session, name, to, past.commit));
  const discardsEdits = await dropsEdits(session, name, now, to, result);
  if (discardsEdits) {
    session.warn({
      code: 'edits-discarded',
      package: name,
      message: `the rollback discards the local edits made to ${name} since then; they stay in the history, at ${shortId(session.head.commit ?? 'HEAD')}`,
    });
  }
  const reason =
    !to && result ? 'from the lock only; its files as they were' : sameEntry(from, to) && 'its files as they were';
  const change: Change = {
    action,
    name,
    path: (to ?? from)?.path ?? '',
    from: from ?? null,
    to: to ?? null,
    localEdits: hasLocalEdits(now),
    conflicts: [],
    ...(discardsEdits && { discardsEdits }),
  };
  return {
    change: reason ? { ...change, reason } : change,
    committed: now?.committed,
    checkout: now?.checkout,
    result,
    stages: [],
    staged: isUncommitted(now),
    returning: true,
    pristineMissing,
  };
}

/** A package can be rolled back while its group is disabled, and the manifest then does not want it. */
function warnOfDisabled({ warn }: Session, manifest: Manifest, lock: Lock, changes: Change[]): void {
  const dependentsOf = neighboursIn(lock, true);
  for (const { name, to } of changes) {
    const spec = manifest.packages.get(name);
    if (!to || !spec || spec.enabled || dependentsOf(name).length > 0) continue;
    const message = `its group is disabled, so the next apply removes it again; to keep it, run "espalier group enable ${spec.groups[0]}"`;
    warn({ code: 'disabled', package: name, message });
  }
}

async function prepareRollback(session: Session, { revision, only: names }: RollbackOptions): Promise<Prepared> {
  const { project } = session;
  const { commit, apply } = await findRevision(session, revision);
  const [past, observed] = await Promise.all([readPast(session, commit), observePackages(session)]);
  const only = expandTargets(names, { manifest: project.manifest, lock: new Map([...past.lock, ...project.lock]) });
  if (!past.hasLock && commit) await refuseIfMoved(session, commit);
  const lastApply = apply && !only ? await readLastApply(session, past, apply) : undefined;
  const entriesOnly = lastApply && !lastApply.manifest ? lastApply.names : only;
  const manifest = await pastManifest(session, lastApply?.manifest?.bytes ?? past.manifest, entriesOnly);
  const restored: Project = manifest
    ? withEditedManifest(project, manifest, new Map([...project.lock, ...past.lock]))
    : project;
  session.project = { ...restored, manifest: project.manifest };

  const steps = new Map<Change, Step>();
  for (const name of only ?? lastApply?.names ?? new Set([...project.lock.keys(), ...past.lock.keys()])) {
    const step = await stepBack(session, name, observed.installed.get(name), past);
    if (commit && step && !step.result)
      await refuseIfSubmodule(session, commit, fromRoot(project.folder, step.change.path));
    if (step) steps.set(step.change, step);
  }
  const after = lockAfter(project.lock, [...steps.values()]);
  const overlap = firstOverlap(after, project.folder);
  if (overlap) throw new EspalierError('path-overlap', overlap.message, ['Roll back both packages together.']);
  const untrack = { manifest: !entriesOnly && !past.manifest, lock: !entriesOnly && !past.hasLock && after.size === 0 };
  warnOfDisabled(session, restored.manifest, after, [...steps.keys()]);
  if (untrack.manifest && steps.size > 0) {
    session.warn({
      code: 'manifest-kept',
      message: `that revision has no manifest, so ${project.manifestPath} stays on disk as an untracked file`,
    });
  }
  const ordered = orderChanges([...steps.keys()], { before: project.lock, after }).flatMap(
    (change) => steps.get(change) ?? [],
  );
  const subject = `Roll back ${only ? [...only].join(', ') : 'the vendored packages'} to ${commit ? shortId(commit) : 'the start'}`;
  return {
    ...(await completePlan(session, observed, ordered, { manifest: restored.manifest, drop: untrack.lock })),
    subject,
    untrack,
  };
}

export interface RollbackOptions extends RunOptions {
  revision?: string;
  only?: string[];
}

/** Packages, lock and manifest as they were at a revision of the host, as one new commit. It needs no remote. */
export function rollback(options: RollbackOptions): Promise<ApplyResult> {
  return mutate(options, { prepare: (session) => prepareRollback(session, options) });
}
