import { posix } from 'node:path';
import ignore from 'ignore';
import { sourcePathsOf } from '../../content/path-map.js';
import type { Host } from '../../git/host/host.js';
import { notIgnored } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { ownFiles } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { entryAt, isRegular, listFiles, MODE } from '../../git/plumbing/trees.js';
import { commandToAdopt, commandToExclude } from '../../state/hint-commands.js';
import type { Change } from '../../state/plan-format.js';
import type { Project } from '../../state/project.js';
import { combineFailures, EspalierError } from '../../support/errors.js';
import type { Footprint } from '../../support/footprint.js';
import type { RawPath } from '../../support/paths.js';
import { ancestors, fromRaw, joinPath, pathFrom, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { filesBefore, footprintAfter, footprintBefore, type Step, stopsSharing, touchesFiles } from '../step.js';

/** What is needed to judge the places that steps write to. */
interface Destinations {
  host: Host;
  scratchRepo: ScratchRepo;
  project: Project;
  headTree: string;
  disk: WorkTree;
  /** What the packages that change have now, and so may be written over. */
  free: Footprint;
  /** Gives a path on disk the spelling that it has in `free`. */
  spell(path: RawPath): RawPath;
}

/** The files on disk at or under a path that no changing package has. */
function occupantsOf({ disk, free, spell }: Destinations, path: RawPath): RawPath[] {
  return disk.list(path).filter((file) => !free.contains(spell(file)));
}

/** The command that takes over the files that are in a package's way. */
function adoptHint({ project }: Destinations, { name, to }: Change, path: string): string {
  const command = commandToAdopt(project, { path, remote: to?.remote, name });
  return `If that is a copy of this package, commit it and run: ${command}`;
}

async function checkRoute(destinations: Destinations, change: Change, path: string): Promise<void> {
  const { scratchRepo, headTree, disk, free, spell } = destinations;
  for (const folder of path === '.' ? [] : [...ancestors(path), path]) {
    if (folder !== path && free.contains(spell(toRaw(folder)))) return;
    const stats = disk.stat(toRaw(folder));
    const mode = (await entryAt(scratchRepo, headTree, toRaw(folder)))?.mode ?? MODE.tree;
    let problem: string | undefined;
    if (stats?.isSymbolicLink() || mode === MODE.link) problem = 'a symbolic link';
    else if (mode === MODE.gitlink || disk.stat(toRaw(`${folder}/.git`))) problem = 'another git repository';
    else if (stats?.isDirectory() === false || mode !== MODE.tree) problem = 'a file';
    if (problem) {
      const what =
        folder === path
          ? `${path} already exists, and is ${problem}`
          : `the path ${path} goes through ${folder}, which is ${problem}`;
      throw new EspalierError('path-blocked', what, [
        ...(folder === path && problem === 'a file' ? [adoptHint(destinations, change, path)] : []),
        'Choose another "path", or move that out of the way.',
      ]);
    }
  }
}

/** The committed files at or under a path that no changing package has. */
async function committedAt({ scratchRepo, headTree, free }: Destinations, path: RawPath): Promise<RawPath[]> {
  const entry = await entryAt(scratchRepo, headTree, path);
  const files = entry?.mode === MODE.tree ? await listFiles(scratchRepo, entry.id, path) : entry ? [{ path }] : [];
  return files.map((file) => file.path).filter((file) => !free.contains(file));
}

/** The untracked files in a folder, but for build output that an earlier install has left behind. */
async function untrackedIn(destinations: Destinations, { path, tree }: Placed): Promise<RawPath[]> {
  const { host, scratchRepo } = destinations;
  const files = occupantsOf(destinations, toRaw(path));
  if (files.length === 0) return [];
  const folderIgnored = (await notIgnored(host, [toRaw(`${path}/`)])).length === 0;
  const rules = await entryAt(scratchRepo, tree, '.gitignore');
  const upstream = ignore({ ignorecase: false, allowRelativePaths: true }).add(
    rules && isRegular(rules) ? (await scratchRepo.read(rules.id)).toString() : '',
  );
  const unignored = folderIgnored ? files : await notIgnored(host, files);
  return unignored.filter((file) => !upstream.ignores(fromRaw(file).slice(path.length + 1)));
}

async function checkFiles(destinations: Destinations, { change, before, kind }: Step, result: Placed): Promise<void> {
  const { free, spell } = destinations;
  const arriving = ownFiles(result).flatMap(({ path }) => (free.contains(path) ? [] : path));
  for (const folder of new Set(arriving.map((path) => posix.dirname(path))))
    if (!free.contains(spell(folder))) await checkRoute(destinations, change, fromRaw(folder));
  const taken: RawPath[] = [];
  for (const path of arriving)
    if ((await committedAt(destinations, path)).length > 0 || occupantsOf(destinations, path).length > 0)
      taken.push(path);
  const { name, from, to } = change;
  const [first] = taken;
  if (first === undefined || before.kind === 'staged') return;
  const canExclude = from && to && kind !== 'return' && taken.length < ownFiles(result).length;
  const sources = to ? taken.map((path) => pathFrom(toRaw(result.path), path)).map(sourcePathsOf(to)) : [];
  throw new EspalierError(
    'path-occupied',
    `files that it does not own are in the place of upstream's: ${listSome(taken.map(fromRaw), 10)}`,
    [
      ...(from ? [] : [adoptHint(destinations, change, taken.length > 1 ? result.path : fromRaw(first))]),
      kind === 'return'
        ? 'Move them away first.'
        : `Move them away, or give upstream's files another place in "files".`,
      ...(canExclude ? [`To leave upstream's out: ${commandToExclude(name, to.exclude, sources)}`] : []),
    ],
  );
}

async function checkFolder(destinations: Destinations, step: Step, result: Placed): Promise<void> {
  const { change } = step;
  const committed = await committedAt(destinations, toRaw(result.path));
  // Untracked files that stayed behind in a package's own folder are no obstacle to its return.
  const isOwnFolder = step.kind === 'return' || (!change.from?.shared && change.from?.path === change.path);
  const files = (committed.length > 0 || isOwnFolder ? committed : await untrackedIn(destinations, result)).map(
    fromRaw,
  );
  if (files.length === 0) return;
  if (stopsSharing(step) && change.from?.path === change.path)
    throw new EspalierError(
      'path-occupied',
      `without "shared" it would own all of ${result.path}, which holds other files too (${listSome(files, 3)})`,
      ['Keep "shared: true", move those files away, or give the package a "path" of its own.'],
    );
  if (!destinations.disk.stat(toRaw(result.path)))
    throw new EspalierError(
      'path-occupied',
      `the folder ${result.path} is deleted, but the last commit still holds it`,
      ['Commit its removal first.'],
    );
  throw new EspalierError(
    'path-occupied',
    `the folder ${result.path} already exists, and the lock does not know it (it holds ${listSome(files, 3)})`,
    [
      ...(change.from ? [] : [adoptHint(destinations, change, result.path)]),
      `${change.from ? 'Move' : 'Otherwise move'} it away, choose another "path", or set "shared: true" to put the files beside the others.`,
    ],
  );
}

/** A file that leaves a shared package stays where it is, so no other package may write there. */
function checkStaying(step: Step, steps: Step[]): void {
  const { change, result } = step;
  if (!result?.files) return;
  const owned = new Set(change.to?.owned?.map((file) => joinPath(toRaw(result.path), toRaw(file))));
  const staying = ownFiles(result).flatMap(({ path }) => (owned.has(path) ? [] : path));
  if (staying.length === 0) return;
  const others = footprintAfter(steps.filter((other) => other !== step));
  const wanted = staying.filter((path) => others.contains(path)).map(fromRaw);
  if (wanted.length > 0)
    throw new EspalierError('path-occupied', `another package would overwrite your edits to ${listSome(wanted, 10)}`, [
      'Save those edits elsewhere, and take them out of the files first.',
    ]);
}

async function checkStep(destinations: Destinations, step: Step, steps: Step[]): Promise<void> {
  checkStaying(step, steps);
  const { change, before, result } = step;
  const folders = [before.committed, filesBefore(step), result].flatMap((place) => place?.path ?? []);
  for (const path of new Set(folders)) await checkRoute(destinations, change, path);
  if (result?.files) await checkFiles(destinations, step, result);
  else if (result && !destinations.free.contains(toRaw(result.path))) await checkFolder(destinations, step, result);
}

/** Refuses folders that lead through a link, and places that hold files which no changing package has. */
export async function checkDestinations(
  context: Omit<Destinations, 'disk' | 'free' | 'spell'>,
  allSteps: Step[],
): Promise<void> {
  const steps = allSteps.filter(touchesFiles);
  const disk = new WorkTree(context.host.root);
  const free = footprintBefore(steps);
  const destinations = { ...context, disk, free, spell: disk.speller(free.paths.map(toRaw)) };
  const failures: [string, unknown][] = [];
  await Promise.all(
    steps.map((step) =>
      checkStep(destinations, step, steps).catch((error) => failures.push([step.change.name, error])),
    ),
  );
  if (failures.length > 0) throw combineFailures(failures.sort(([a], [b]) => (a < b ? -1 : 1)));
}
