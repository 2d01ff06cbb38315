import { WorkTree } from '../../git/host/work-tree.js';
import { areaOf, filesAt, filesOf, placedIn, placeFiles } from '../../git/plumbing/placed.js';
import { EMPTY_TREE, editTree } from '../../git/plumbing/trees.js';
import type { Reach } from '../../sources/pristine-store.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { Footprint } from '../../support/footprint.js';
import { fromRaw, pathFrom, toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { headTreeOf } from '../context.js';
import type { Places } from '../decide/locate.js';
import { undeclaredMove } from '../decide/locate.js';
import type { Installed } from '../decide/plan-changes.js';
import type { PackageDescription } from '../decide/sought.js';
import { describePackage } from '../decide/sought.js';
import { standingOf } from '../standing.js';
import { lockedFiles } from './lock-at.js';
import { type Observed, observe } from './observe.js';
import { locateOnDisk } from './search-disk.js';
import { HostSearch } from './search-host.js';

/** `places` are given for a package that is taken file by file. */
type LocatedPackage = Installed & { places?: Places };

/**
 * Finds a package by its files. A move is followed if the manifest names the new place, or with `anywhere` in any case.
 */
export async function findInstalled(
  search: HostSearch,
  name: string,
  entry: LockEntry,
  { reach, anywhere = false }: { reach: Reach; anywhere?: boolean },
): Promise<LocatedPackage> {
  const { context, state } = search;
  const { scratchRepo } = context;
  const { locked, declared, fileNamed } = search.describe(name, entry);
  const location = await search.locate(name, entry, reach);
  const move = undeclaredMove(location);
  const followed = 'folder' in location && (anywhere || !move) ? location : undefined;
  const atHome = new Map([...location.places].filter(([file, path]) => path === fileNamed(file).home));
  const places = followed?.places ?? atHome;
  const folder = followed?.folder ?? locked.folder;
  const isFolder = !locked.isShared && !declared.isShared && (followed ? followed.others.length === 0 : !move);
  const files = isFolder ? [] : [...(await filesAt(scratchRepo, state.root, places))];
  const committed = isFolder
    ? await placedIn(scratchRepo, state.root, fromRaw(folder))
    : await placeFiles(
        scratchRepo,
        files.map(([, file]) => file),
        folder,
      );
  // Unless it has left altogether, the rest of its folder has been the package's too.
  const isStillHome = !locked.isShared && (location.kind === 'present' || atHome.size > 0);
  const isUnmovedFolder = isFolder && !followed;
  const home = isStillHome && !isUnmovedFolder ? await lockedFiles(context, state.root, entry) : undefined;
  const everOwned = [
    ...location.places.values(),
    ...('added' in location ? location.added : []),
    ...(await filesOf(scratchRepo, [home])).keys(),
  ];
  const leftOut = Footprint.of([{ files: everOwned }]).minus(Footprint.of(committed ? [areaOf(committed)] : []));
  return {
    entry,
    standing: standingOf(committed),
    tree: isFolder || !committed ? committed?.tree : await editTree(scratchRepo, EMPTY_TREE, files),
    owned: entry.owned && location.kind === 'present' ? location.owned.map(fromRaw).sort(compareText) : entry.owned,
    leftOut: [...new Set(everOwned)].filter((path) => leftOut.contains(path)),
    move,
    places: isFolder ? undefined : places,
  };
}

/** The package with its files where they lie on disk, if the user has moved or deleted them without a commit. */
async function followOnDisk(
  context: PlanContext,
  description: PackageDescription,
  found: LocatedPackage,
  disk: WorkTree,
): Promise<Installed> {
  const { scratchRepo } = context;
  const { kind, committed } = found.standing;
  if (!committed || kind === 'staged' || found.move) return found;
  const area = areaOf(committed);
  if (kind === 'present' && ('files' in area ? area.files : [area.folder]).every((path) => disk.stat(path)))
    return found;
  const folder = toRaw(committed.path);
  const names = new Map([...(found.places ?? [])].map(([name, path]) => [path, name]));
  const byPath = await filesOf(scratchRepo, [committed]);
  const files = new Map([...byPath].map(([path, file]) => [names.get(path) ?? pathFrom(folder, path), file]));
  const location = await locateOnDisk(context, { ...description, locked: { ...description.locked, folder } }, files);
  if (location.kind === 'missing') return { ...found, standing: { kind: 'deleted', committed } };
  if (location.kind !== 'moved' || !location.isFollowed) return { ...found, move: undeclaredMove(location) };
  const moved = [...files].map(([name, file]) => ({ ...file, path: location.places.get(name) ?? file.path }));
  const asFiles = committed.files && (await placeFiles(scratchRepo, moved, location.folder));
  const checkout = asFiles ?? { path: fromRaw(location.folder), tree: committed.tree };
  return { ...found, standing: { kind: 'present', committed, checkout } };
}

/** Whether the lock may be wrong about where a package's committed files are, in a way that matters now. */
function isInDoubt(
  { entry, standing, tree }: Installed,
  description: PackageDescription,
  isChanging: boolean,
): boolean {
  if (standing.kind === 'staged') return false;
  const isUsual = standing.kind === 'present' && entry.owned?.length === standing.committed.files?.length;
  return !isUsual || (tree !== entry.tree && (isChanging || description.isChanged || description.locked.isShared));
}

/** Checks the lock against the files. Upstream may be asked only for the packages that are `changing`. */
export async function locatePackages(
  context: PlanContext,
  observed: Observed,
  { changing, reach }: { changing: (name: string) => boolean; reach: Reach },
): Promise<Observed> {
  const { project, head, runtime } = context;
  const { folder, manifest } = project;
  const packages = [...observed.installed].map(([name, found]) => ({
    name,
    found,
    description: describePackage(folder, found.entry, manifest.packages.get(name)),
  }));
  const doubtful = packages.filter(({ name, found, description }) => isInDoubt(found, description, changing(name)));
  if (doubtful.length > 0) {
    const lock = new Map(packages.map(({ name, found }) => [name, found.entry]));
    const search = new HostSearch(context, { root: await headTreeOf(context), commit: head.commit, lock, manifest });
    await forEachPackage(runtime, 'Finding pristine versions', doubtful, async (each) => {
      const { entry, standing } = each.found;
      const found = await findInstalled(search, each.name, entry, {
        reach: changing(each.name) ? reach : 'repository',
      });
      const { committed } = found.standing;
      const isDeleted = standing.kind === 'deleted' && committed?.path === standing.committed.path;
      each.found = isDeleted ? { ...found, standing: { kind: 'deleted', committed } } : found;
    });
  }
  const installed = new Map<string, Installed>();
  const disk = new WorkTree(context.host.root);
  for (const { name, found, description } of packages)
    installed.set(name, await followOnDisk(context, description, found, disk));
  return { ...observed, installed };
}

/** For the commands that change no package. */
export async function observePackages(context: PlanContext): Promise<Observed> {
  return locatePackages(context, await observe(context), { changing: () => false, reach: 'repository' });
}
