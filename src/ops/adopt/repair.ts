import { join, posix } from 'node:path';
import { inferLockEntry } from '../../adopt/infer-lock-entry.js';
import { resolveCommit } from '../../git/host/host.js';
import { listIndex, stagedPaths, underAny } from '../../git/host/index-file.js';
import { operationUnderWay } from '../../git/host/operation.js';
import { readSubtreeMarks } from '../../git/host/subtree-marks.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { placedIn } from '../../git/plumbing/placed.js';
import type { Recorded } from '../../plan/goal.js';
import { readableLock } from '../../plan/observe/lock-at.js';
import { fetchOwnTrees, findPristineInHost } from '../../plan/observe/pristine.js';
import { heldPin } from '../../resolve/choose-pin.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { commandToAdopt } from '../../state/adopt-command.js';
import { fromRoot } from '../../state/check-values.js';
import { canonicalEntry, type Lock, type LockEntry, sameEntry, setEntry, versionLabel } from '../../state/lock/lock.js';
import { collectWarnings } from '../../state/warnings.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { lstatIfPresent } from '../../support/files.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText, listSome } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply, type RunOptions } from '../change/plan-and-apply.js';
import { editedProject } from '../edit/edit.js';
import type { ApplyResult } from '../options.js';
import { effectiveSpec } from '../read-only.js';
import type { Session } from '../session.js';
import { lastGoodLock, readDamagedProject, sidesOf } from './damaged-lock.js';
import { locateFolders, pathsOf } from './locate-folders.js';
import { repairPatches } from './repair-patches.js';
import { withLibraries } from './with-libraries.js';

function recorded(locked: LockEntry | undefined, entry: LockEntry | undefined, files: Placed | undefined): Recorded {
  const known = locked ? 'the lock follows the files' : 'the files are already there';
  const reason = entry ? known : 'it has no folder and is not declared';
  return { entry, files, found: { committed: files, checkout: files?.path }, reason };
}

/** Which version a folder holds cannot be told while its files hold both sides of a merge. */
async function refuseUnmerged({ host }: Session, folders: string[]): Promise<void> {
  const inside = underAny(folders.map(toRaw));
  const unmerged = (await listIndex(host)).filter(({ stage, path }) => stage > 0 && inside(path));
  if (unmerged.length === 0) return;
  const files = [...new Set(unmerged.map(({ path }) => fromRaw(path)))];
  throw new EspalierError('unmerged-files', `vendored files have unresolved conflicts: ${listSome(files, 10)}`, [
    'Resolve those and "git add" them. Then run "espalier repair" again, for the lock and the patch files.',
  ]);
}

async function prepareRepair(given: Session, targetNames: string[] | undefined): Promise<Preparation> {
  const warnings = collectWarnings();
  const session = { ...given, warn: warnings.warn };
  const { host, head, project, runtime, warn } = session;
  const { folder, lock, manifest, lockDamaged } = project;
  const sides = sidesOf(project.lockBytes).flatMap((side) => readableLock(side, project) ?? []);
  const sources = lockDamaged ? (sides.length > 0 ? sides : await lastGoodLock(session)) : [lock];
  const claimed: Lock = new Map(sources.toReversed().flatMap((each) => [...each]));
  // A lock that cannot be read is mended whole.
  const targets = expandTargets(lockDamaged ? [] : targetNames, { manifest, lock: claimed });
  const heads = [head.commit, (await operationUnderWay(host)) && (await resolveCommit(host, 'MERGE_HEAD'))].flatMap(
    (commit) => commit || [],
  );
  const names = [...new Set([...claimed.keys(), ...manifest.packages.keys()])].sort(compareText);
  const [{ places, indexTree }, marks] = await Promise.all([
    locateFolders(session, names, claimed),
    readSubtreeMarks(host, heads),
  ]);
  const targeted = names.filter((name) => targets?.has(name) ?? true);
  const folderOf = (name: string) => {
    const place = places.get(name);
    return place && !place.files ? [place.path] : [];
  };
  await refuseUnmerged(
    session,
    targeted.flatMap((name) => [...pathsOf(project, claimed, name), ...folderOf(name)]),
  );
  await fetchOwnTrees(
    session,
    targeted.map((name) => places.get(name)?.tree),
  );
  const desired = new Map(lock);
  await forEachPackage(
    runtime,
    'Finding pristine versions',
    targeted.map((name) => ({ name })),
    async ({ name }) => {
      const [place, spec] = [places.get(name), effectiveSpec({ ...project, lock: claimed }, name)];
      // A declared package with no folder is for `apply` to restore.
      if (!place) {
        const file = fromRoot(folder, spec.path);
        if (!claimed.has(name) && lstatIfPresent(join(host.root, file))?.isFile()) {
          const message = `${file} is a file, and not a folder; to take it over, run: ${commandToAdopt(project, { path: file, remote: spec.remote, name })}`;
          return warn({ code: 'not-repaired', package: name, message });
        }
        const [declared, claim] = [manifest.packages.has(name), claimed.get(name)];
        if (declared && claim)
          warn({
            code: 'folder-missing',
            package: name,
            message: 'its folder is missing; "espalier apply" restores it',
          });
        return setEntry(desired, name, declared || claim?.dependency ? claim : undefined);
      }
      const path = posix.relative(`/${folder}`, `/${place.path}`);
      const evidence = {
        spec: { ...spec, path },
        tree: place.tree,
        folder: place.files && (await placedIn(session.scratchRepo, indexTree, place.path))?.tree,
        claims: sources.flatMap((each) => each.get(name) ?? []),
        marks: marks.get(place.path) ?? [],
      };
      for (const claim of evidence.claims)
        for (const commit of heads) if (await findPristineInHost(session, name, claim, commit)) break;
      const entry = spec.remote
        ? await orFailure(inferLockEntry(session, evidence))
        : new EspalierError('no-remote', 'give it a "remote" in the manifest');
      if (entry instanceof EspalierError)
        return warn({
          code: 'not-repaired',
          package: name,
          message: `${place.path} cannot be matched to a version: ${entry.message}; if it is a copy in another layout, run: ${commandToAdopt(project, { path: place.path, remote: spec.remote, name })}`,
        });
      if (entry.owned) places.set(name, await placedIn(session.scratchRepo, indexTree, place.path, entry.owned));
      const { dependency, foundIn } = claimed.get(name) ?? {};
      desired.set(name, canonicalEntry({ dependency, foundIn, ...entry, path }));
      if (manifest.packages.has(name) && !heldPin(session.sources, { spec, locked: entry })) {
        warn({
          code: 'manifest-disagrees',
          package: name,
          message: `its files are ${versionLabel(entry)}, which the manifest does not allow, so the next apply would change them`,
        });
      }
    },
  );

  const moved = [...desired].filter(
    ([name, { path }]) =>
      path !== claimed.get(name)?.path &&
      path !== (manifest.packages.get(name)?.path ?? (claimed.has(name) ? '' : path)),
  );
  const repaired = { ...project, lock: desired };
  const edited =
    moved.length === 0
      ? project
      : editedProject(repaired, (editor) => {
          for (const [name, { path }] of moved) editor.set(['packages', name, 'path'], path);
        });
  const trees = new Map([...places].map(([name, place]) => [name, place?.tree]));
  const undescribed = [...desired].filter(([, entry]) => !entry.provides).map(([name]) => name);
  const described =
    undescribed.length > 0
      ? (await withLibraries(session, { manifest: edited.manifest, lock: desired, trees })).lock
      : desired;
  for (const name of undescribed) {
    const entry = described.get(name) ?? desired.get(name);
    const { remote, recipes, skippedTags } = lock.get(name) ?? {};
    setEntry(
      desired,
      name,
      entry?.remote === remote && entry ? canonicalEntry({ recipes, skippedTags, ...entry }) : entry,
    );
  }

  const changed = names.filter((name) => !sameEntry(lock.get(name), desired.get(name)));
  const failures = warnings
    .list()
    .filter(({ code }) => code === 'not-repaired')
    .map((warning) => `${warning.package}: ${warning.message}`);
  if (changed.length === 0 && failures.length > 0)
    throw new EspalierError('not-repaired', failures.join('\n'), [
      'Where the message names no way out, check the remote in the manifest.',
    ]);
  const packages = new Map(
    changed.map((name) => [name, recorded(lock.get(name), desired.get(name), places.get(name))]),
  );
  const installed = new Map([...lock].map(([name, entry]) => [name, { entry, committed: places.get(name) }]));
  const unchanged = targeted.filter((name) => !changed.includes(name));
  const patches = await repairPatches(session, { names: unchanged, lock: desired, places });
  const subject = changed.length > 0 || lockDamaged || patches.length === 0 ? 'Repair the lock' : undefined;
  const touched = [...changed, ...patches.flatMap((patch) => patch.package ?? [])];
  // A commit of the lock alone would describe files that are only staged.
  const inside = underAny(
    touched.flatMap((name) => [...pathsOf(project, claimed, name), ...folderOf(name)]).map(toRaw),
  );
  const joinsStagedWork =
    (await operationUnderWay(host)) !== undefined || !head.commit || (await stagedPaths(host)).some(inside);
  const observed = { installed, committedLock: lock };
  return {
    goal: { kind: 'record', observed, packages, files: patches, subject, joinsStagedWork },
    project: { ...edited, lock },
    warnings: warnings.list(),
  };
}

/** Brings the lock back to what the files are. It never changes a vendored file. */
export function repair(options: RunOptions & { targets?: string[] }): Promise<ApplyResult> {
  return planAndApply(
    { ...options, hooks: false, build: false },
    { load: readDamagedProject, prepare: (session) => prepareRepair(session, options.targets), duringMerge: true },
  );
}
