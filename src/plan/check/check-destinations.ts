import ignore from 'ignore';
import type { Host } from '../../git/host/host.js';
import { notIgnored } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { entryAt, isRegular, listFiles, MODE } from '../../git/plumbing/trees.js';
import { combineFailures, EspalierError } from '../../support/errors.js';
import { ancestors, fromRaw, isWithin, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { foldersOf, type Step, touchesFiles } from '../step.js';

interface Place {
  host: Host;
  scratchRepo: ScratchRepo;
  headTree: string;
}

async function checkRoute(
  { scratchRepo, headTree }: Place,
  disk: WorkTree,
  path: string,
  vacated: (path: string) => boolean,
): Promise<void> {
  for (const folder of [...ancestors(path), path]) {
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
      throw new EspalierError('path-blocked', what, ['Choose another "path", or move that out of the way.']);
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

/** Refuses folders that lead through a link, and folders that hold files which the lock does not know. */
export async function checkDestinations(place: Place, steps: Step[]): Promise<void> {
  const { host, scratchRepo, headTree } = place;
  const disk = new WorkTree(host.root);
  const leaving = steps.flatMap(({ committed, checkout, result }) =>
    [committed?.path, checkout].filter((path) => path !== undefined && path !== result?.path),
  ) as string[];
  const vacated = (path: string) => leaving.some((folder) => isWithin(path, folder));
  const check = async (step: Step) => {
    for (const path of foldersOf(step)) await checkRoute(place, disk, path, vacated);
    const { result, committed, checkout, change } = step;
    const known =
      [committed?.path, checkout].includes(result?.path) || (change.from?.path === change.path && !committed);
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
    if (!disk.stat(toRaw(result.path)))
      throw new EspalierError(
        'path-occupied',
        `the folder ${result.path} is deleted, but the last commit still holds it`,
        ['Commit its removal first.'],
      );
    throw new EspalierError(
      'path-occupied',
      `the folder ${result.path} already exists, and the lock does not know it (it holds ${listSome(files, 3)})`,
      ['If it holds this package, adopt it with "espalier repair". Otherwise move it away, or choose another "path".'],
    );
  };
  const failures: [string, unknown][] = [];
  await Promise.all(
    steps.filter(touchesFiles).map((step) => check(step).catch((error) => failures.push([step.change.name, error]))),
  );
  if (failures.length > 0) throw combineFailures(failures.sort(([a], [b]) => (a < b ? -1 : 1)));
}
