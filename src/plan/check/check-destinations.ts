import { posix } from 'node:path';
import ignore from 'ignore';
import type { Host } from '../../git/host/host.js';
import { notIgnored, underAny } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { ownFiles } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { entryAt, isRegular, listFiles, MODE } from '../../git/plumbing/trees.js';
import { commandToAdopt } from '../../state/adopt-command.js';
import { ownedPaths } from '../../state/check-values.js';
import type { Change } from '../../state/plan-format.js';
import type { Project } from '../../state/project.js';
import { combineFailures, EspalierError } from '../../support/errors.js';
import { ancestors, fromRaw, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { type Step, scopeOf, stopsSharing, touchesFiles } from '../step.js';

interface Place {
  host: Host;
  scratchRepo: ScratchRepo;
  project: Project;
  headTree: string;
}

/** The command that takes over the files that are in a package's way. */
function adoptHint({ project }: Place, { name, to }: Change, path: string): string {
  const command = commandToAdopt(project, { path, remote: to?.remote, name });
  return `If that is a copy of this package, commit it and run: ${command}`;
}

async function checkRoute(
  { scratchRepo, headTree }: Place,
  disk: WorkTree,
  path: string,
  vacated: (path: string) => boolean,
  ifFile: string,
): Promise<void> {
  for (const folder of path === '.' ? [] : [...ancestors(path), path]) {
    if (folder !== path && vacated(folder)) return;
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
        ...(folder === path && problem === 'a file' ? [ifFile] : []),
        'Choose another "path", or move that out of the way.',
      ]);
    }
  }
}

/** Build output that an earlier install left behind does not make a folder someone else's. */
async function strangers(
  { host, scratchRepo }: Place,
  files: string[],
  { path, tree }: { path: string; tree: string },
): Promise<string[]> {
  if (files.length === 0) return [];
  const folderIgnored = (await notIgnored(host, [toRaw(`${path}/`)])).length === 0;
  const rules = await entryAt(scratchRepo, tree, '.gitignore');
  const upstream = ignore({ ignorecase: false, allowRelativePaths: true }).add(
    rules && isRegular(rules) ? (await scratchRepo.read(rules.id)).toString() : '',
  );
  const unignored = folderIgnored ? files : await notIgnored(host, files);
  return unignored.map(fromRaw).filter((file) => !upstream.ignores(file.slice(path.length + 1)));
}

/** The places that the lock comes to claim. A file that the user has deleted is among them, though it is not written. */
function newlyOwned({ project: { folder } }: Place, { from, to }: Change): string[] {
  const wasOwned = underAny(from ? ownedPaths(folder, from) : []);
  return to?.shared ? ownedPaths(folder, to).filter((path) => !wasOwned(path)) : [];
}

/** Refuses folders that lead through a link, and folders that hold files which the lock does not know. */
export async function checkDestinations(place: Place, steps: Step[]): Promise<void> {
  const { host, scratchRepo, headTree } = place;
  const disk = new WorkTree(host.root);
  const leaving = steps.flatMap((step) => {
    const staying = scopeOf({ ...step, committed: undefined, checkout: undefined });
    return scopeOf({ ...step, result: undefined }).filter((path) => !staying.includes(path));
  });
  const vacated = underAny(leaving);
  const checkShared = async (step: Step, result: Placed) => {
    const isOwn = underAny(scopeOf({ ...step, result: undefined }));
    const written = ownFiles(result).map(({ path }) => fromRaw(path));
    const arriving = [...new Set([...written, ...newlyOwned(place, step.change)])].filter(
      (path) => !isOwn(path) && !vacated(path),
    );
    for (const folder of new Set(arriving.map((path) => posix.dirname(path))))
      if (!vacated(folder)) await checkRoute(place, disk, folder, vacated, adoptHint(place, step.change, folder));
    const taken: string[] = [];
    for (const path of arriving) {
      const entry = await entryAt(scratchRepo, headTree, toRaw(path));
      const there =
        entry?.mode === MODE.tree
          ? await listFiles(scratchRepo, entry.id, toRaw(path))
          : entry
            ? [{ path: toRaw(path) }]
            : [];
      if ([...there.map((file) => file.path), ...disk.list(toRaw(path))].some((file) => !vacated(fromRaw(file))))
        taken.push(path);
    }
    const [first] = taken;
    if (first === undefined || step.staged) return;
    throw new EspalierError(
      'path-occupied',
      `files that it does not own are in the place of upstream's: ${listSome(taken, 10)}`,
      [
        ...(step.change.from ? [] : [adoptHint(place, step.change, taken.length > 1 ? result.path : first)]),
        `Move them away, or give upstream's files another place in "files".`,
      ],
    );
  };
  const check = async (step: Step) => {
    const { result, committed, checkout, change } = step;
    const folders = [committed?.path, checkout, result?.path].flatMap((path) => path ?? []);
    for (const path of new Set(folders)) await checkRoute(place, disk, path, vacated, adoptHint(place, change, path));
    if (result?.files) return checkShared(step, result);
    const known =
      !change.from?.shared &&
      ([committed?.path, checkout].includes(result?.path) || (change.from?.path === change.path && !committed));
    if (!result || known || vacated(result.path)) return;
    const entry = await entryAt(scratchRepo, headTree, toRaw(result.path));
    const tracked = entry
      ? (await listFiles(scratchRepo, entry.id, toRaw(result.path)))
          .map(({ path }) => fromRaw(path))
          .filter((path) => !vacated(path))
      : [];
    // Untracked files that stayed behind in a package's earlier folder are no obstacle to its return.
    const files =
      tracked.length > 0 || step.returning
        ? tracked
        : await strangers(
            place,
            disk.list(toRaw(result.path)).filter((path) => !vacated(fromRaw(path))),
            result,
          );
    if (files.length === 0) return;
    if (stopsSharing(step) && committed?.path === result.path)
      throw new EspalierError(
        'path-occupied',
        `without "shared" it would own all of ${result.path}, which holds other files too (${listSome(files, 3)})`,
        ['Keep "shared: true", move those files away, or give the package a "path" of its own.'],
      );
    if (!disk.stat(toRaw(result.path)))
      throw new EspalierError(
        'path-occupied',
        `the folder ${result.path} is deleted, but the last commit still holds it`,
        ['Commit its removal first.'],
      );
    throw new EspalierError(
      'path-occupied',
      `the folder ${result.path} already exists, and the lock does not know it (it holds ${listSome(files, 3)})`,
      [
        adoptHint(place, change, result.path),
        'Otherwise move it away, choose another "path", or set "shared: true" to put the files beside the others.',
      ],
    );
  };
  const failures: [string, unknown][] = [];
  await Promise.all(
    steps.filter(touchesFiles).map((step) => check(step).catch((error) => failures.push([step.change.name, error]))),
  );
  if (failures.length > 0) throw combineFailures(failures.sort(([a], [b]) => (a < b ? -1 : 1)));
}
