import { resolveCommit } from '../../git/host/host.js';
import { type IndexEntry, listIndex, stagedPaths } from '../../git/host/index-file.js';
import { operationUnderWay } from '../../git/host/operation.js';
import { readSubtreeMarks } from '../../git/host/subtree-marks.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { areaOf, placedIn } from '../../git/plumbing/placed.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { asLocked } from '../../plan/decide/plan-changes.js';
import type { Recorded } from '../../plan/goal.js';
import { findInstalled } from '../../plan/observe/locate-packages.js';
import { readableLock } from '../../plan/observe/lock-at.js';
import { fetchOwnTrees } from '../../plan/observe/pristine.js';
import { HostSearch } from '../../plan/observe/search-host.js';
import { standingOf } from '../../plan/standing.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { fromRoot, lockedArea } from '../../state/check-values.js';
import { canonicalEntry, type Lock, type LockEntry, sameEntry, setEntry } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { specOf } from '../../state/manifest/manifest.js';
import type { Project } from '../../state/project.js';
import { collectWarnings } from '../../state/warnings.js';
import { EspalierError } from '../../support/errors.js';
import { Footprint } from '../../support/footprint.js';
import { fromRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText, listSome } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply } from '../change/plan-and-apply.js';
import type { RunOptions } from '../change/preview.js';
import { editedProject } from '../edit/edit.js';
import type { ApplyResult } from '../options.js';
import type { Session } from '../session.js';
import { conflictSides, lastGoodLock, readDamagedProject } from './damaged-lock.js';
import { repairEntry } from './repair-entry.js';
import { repairPatches } from './repair-patches.js';
import { withLibraries } from './with-libraries.js';

type PackageFiles = Map<string, Placed | undefined>;

function recorded(locked: LockEntry | undefined, entry: LockEntry | undefined, files: Placed | undefined): Recorded {
  const known = locked ? 'the lock follows the files' : 'the files are already there';
  const reason = entry ? known : 'it has no folder and is not declared';
  return { entry, files, found: standingOf(files), reason };
}

/** Which version a folder holds cannot be told while its files hold both sides of a merge. */
function refuseUnmerged(index: IndexEntry[], footprint: Footprint): void {
  const unmerged = index.filter(({ stage, path }) => stage > 0 && footprint.contains(path));
  if (unmerged.length === 0) return;
  const files = [...new Set(unmerged.map(({ path }) => fromRaw(path)))];
  throw new EspalierError('unmerged-files', `vendored files have unresolved conflicts: ${listSome(files, 10)}`, [
    'Resolve those and "git add" them. Then run "espalier repair" again, for the lock and the patch files.',
  ]);
}

/** The entries with the libraries that they provide, where those are not known. */
async function withDescriptions(
  session: Session,
  manifest: Manifest,
  desired: Lock,
  places: PackageFiles,
): Promise<Lock> {
  const undescribed = [...desired].filter(([, entry]) => !entry.provides).map(([name]) => name);
  if (undescribed.length === 0) return desired;
  const trees = new Map([...places].map(([name, place]) => [name, place?.tree]));
  const described = (await withLibraries(session, { manifest, lock: desired, trees })).lock;
  const lock = new Map(desired);
  for (const name of undescribed) {
    const entry = described.get(name) ?? desired.get(name);
    const { remote, recipes, skippedTags } = session.project.lock.get(name) ?? {};
    setEntry(lock, name, entry && entry.remote === remote ? canonicalEntry({ recipes, skippedTags, ...entry }) : entry);
  }
  return lock;
}

/** What is known before any package is looked at. The index is read in place of HEAD, so a staged `git mv` counts. */
async function readDamage(session: Session) {
  const { host, head, project, scratchRepo } = session;
  const sides = conflictSides(project.lockBytes).flatMap((side) => readableLock(side, project) ?? []);
  const remains = async () => (sides.length > 0 ? sides : lastGoodLock(session));
  const locks = project.lockDamaged ? await remains() : [project.lock];
  const claimed: Lock = new Map(locks.toReversed().flatMap((each) => [...each]));
  const operation = await operationUnderWay(host);
  const heads = [head.commit, operation && (await resolveCommit(host, 'MERGE_HEAD'))].flatMap((commit) => commit || []);
  const index = await listIndex(host);
  const ours = index.filter(({ stage }) => stage === 0 || stage === 2).map((file): TreeEdit => [file.path, file]);
  return { locks, claimed, operation, heads, index, root: await editTree(scratchRepo, EMPTY_TREE, ours) };
}

/**
 * Finds each package's files. A package that no lock knows gets all that is in its folder. Upstream is asked only about
 * the `targeted` packages.
 */
async function findFiles(
  session: Session,
  { locks, claimed, heads, root }: Awaited<ReturnType<typeof readDamage>>,
  { names, targeted }: { names: string[]; targeted: string[] },
): Promise<{ found: Map<string, Installed>; places: PackageFiles }> {
  const { head, project, runtime, scratchRepo } = session;
  const { folder, manifest } = project;
  const search = new HostSearch(session, { root, commit: head.commit, lock: claimed, manifest });
  const found = new Map<string, Installed>();
  const places: PackageFiles = new Map();
  const packages = names.map((name) => ({ name, claim: claimed.get(name) }));
  await forEachPackage(runtime, 'Finding the files', packages, async ({ name, claim }) => {
    if (!claim) {
      places.set(name, await placedIn(scratchRepo, root, fromRoot(folder, specOf(manifest, name).path)));
      return;
    }
    // Each side of a merge may have its base only in its own patch file.
    for (const entry of locks.flatMap((each) => each.get(name) ?? []))
      for (const commit of heads) await session.pristine.find(name, entry, { reach: 'repository', commit });
    const reach = targeted.includes(name) ? 'upstream' : 'repository';
    const installed = await findInstalled(search, name, claim, { reach, anywhere: true });
    found.set(name, installed);
    places.set(name, installed.standing.committed);
  });
  return { found, places };
}

/** Where packages lie, by the lock and by their files. A shared package with no entry has no files that are known. */
function footprintOf({ folder, manifest }: Project, names: string[], lock: Lock, places: PackageFiles): Footprint {
  const locked = names.flatMap((name) => lock.get(name) ?? []).map((entry) => lockedArea(folder, entry));
  const known = names.filter((name) => lock.has(name) || !specOf(manifest, name).filter.shared);
  return Footprint.of([...locked, ...known.flatMap((name) => places.get(name) ?? []).map(areaOf)]);
}

/** The project with the new `path` of each package that was found somewhere else. */
function withFoundPaths(project: Project, claimed: Lock, desired: Lock): Project {
  const moved = [...desired].filter(([name, { path }]) => {
    const known = [claimed.get(name)?.path, project.manifest.packages.get(name)?.path];
    return known.some(Boolean) && !known.includes(path);
  });
  if (moved.length === 0) return project;
  return editedProject({ ...project, lock: desired }, (editor) => {
    for (const [name, { path }] of moved) editor.set(['packages', name, 'path'], path);
  });
}

async function prepareRepair(given: Session, targetNames: string[] | undefined): Promise<Preparation> {
  const warnings = collectWarnings();
  const session = { ...given, warn: warnings.warn };
  const { host, head, project, runtime } = session;
  const { lock, manifest, lockDamaged } = project;
  const damage = await readDamage(session);
  const { locks, claimed, root } = damage;
  // A lock that cannot be read is mended whole.
  const targets = expandTargets(lockDamaged ? [] : targetNames, { manifest, lock: claimed });
  const names = [...new Set([...claimed.keys(), ...manifest.packages.keys()])].sort(compareText);
  const targeted = names.filter((name) => targets?.has(name) ?? true);

  const { found, places } = await findFiles(session, damage, { names, targeted });
  refuseUnmerged(damage.index, footprintOf(project, targeted, claimed, places));
  const trees = targeted.map((name) => places.get(name)?.tree);
  await fetchOwnTrees(session, trees);
  const marks = await readSubtreeMarks(host, damage.heads);
  const repaired = new Map(lock);
  const packages = targeted.map((name) => ({ name, found: found.get(name), place: places.get(name) }));
  await forEachPackage(runtime, 'Finding pristine versions', packages, async (each) => {
    const { entry, files } = await repairEntry(session, { ...each, root, locks, claimed, marks });
    setEntry(repaired, each.name, entry);
    places.set(each.name, files);
  });
  const edited = withFoundPaths(project, claimed, repaired);
  const desired = await withDescriptions(session, edited.manifest, repaired, places);

  const changed = names.filter((name) => !sameEntry(lock.get(name), desired.get(name)));
  const failures = warnings.list().filter(({ code }) => code === 'not-repaired');
  if (changed.length === 0 && failures.length > 0)
    throw new EspalierError('not-repaired', failures.map((each) => `${each.package}: ${each.message}`).join('\n'), [
      'Where the message names no way out, check the remote in the manifest.',
    ]);
  const records = new Map(changed.map((name) => [name, recorded(lock.get(name), desired.get(name), places.get(name))]));
  const installed = new Map(
    [...lock].map(([name, entry]) => {
      const facts = { leftOut: found.get(name)?.leftOut ?? [], owned: desired.get(name)?.owned };
      return [name, { ...asLocked(entry, standingOf(places.get(name))), ...facts }];
    }),
  );
  const unchanged = targeted.filter((name) => !changed.includes(name));
  const patches = await repairPatches(session, { names: unchanged, lock: desired, places });
  const subject = changed.length > 0 || lockDamaged || patches.length === 0 ? 'Repair the lock' : undefined;
  // A commit of the lock alone would describe files that are only staged.
  const touched = [...changed, ...patches.flatMap((patch) => patch.package ?? [])];
  const footprint = footprintOf(project, touched, new Map([...desired, ...claimed]), places);
  const joinsStagedWork =
    damage.operation !== undefined ||
    !head.commit ||
    (await stagedPaths(host)).some((path) => footprint.contains(path));
  const observed = { installed, committedLock: lock };
  return {
    goal: { kind: 'record', observed, packages: records, files: patches, subject, joinsStagedWork },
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
