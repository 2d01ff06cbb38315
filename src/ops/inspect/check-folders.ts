import { posix } from 'node:path';
import { EMPTY_TREE, folderAt, MODE, readTree } from '../../git/plumbing/trees.js';
import { headTreeOf } from '../../plan/context.js';
import { describeMove, settingsToFollow } from '../../plan/decide/follow-move.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { generateFiles } from '../../plan/generate/generate-files.js';
import type { Observed } from '../../plan/observe/observe.js';
import { isOnDisk } from '../../plan/standing.js';
import { claimsOf, fromRoot } from '../../state/check-values.js';
import { commandToAdopt, commandToSet } from '../../state/hint-commands.js';
import type { KnownWarning } from '../../state/plan-format.js';
import type { Project } from '../../state/project.js';
import { fromRaw, isWithin, overlaps, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { Session } from '../session.js';

/** What is wrong with where the lock says that a package's files are. */
function locationProblem(
  project: Project,
  name: string,
  { entry, standing, owned = [], move }: Installed,
): KnownWarning | undefined {
  const code = isOnDisk(standing) ? 'folder-moved' : 'folder-missing';
  if (move) {
    const command = commandToSet(settingsToFollow(project, { name, entry, move }));
    return { code, message: `${describeMove(project, { name, entry, move })}; to follow them: ${command}` };
  }
  if (!isOnDisk(standing))
    return {
      code,
      message: entry.shared ? `its files in ${entry.path} are missing` : `its folder ${entry.path} is missing`,
    };
  if (standing.kind === 'present' && standing.checkout.path !== fromRoot(project.folder, entry.path))
    return {
      code: 'folder-missing',
      message: `the lock has it in ${entry.path}, and its files are in ${standing.checkout.path}`,
    };
  if (entry !== project.lock.get(name))
    return { code: 'lock-uncommitted', message: 'its lock entry has changed, and its files have not' };
  const listed = new Set(entry.owned);
  const real = new Set(owned);
  const wrong = [...owned.filter((file) => !listed.has(file)), ...[...listed].filter((file) => !real.has(file))];
  return wrong.length > 0
    ? { code: 'owned-outdated', message: `the lock is wrong about whether it owns ${listSome(wrong, 10)}` }
    : undefined;
}

/** Whether every folder in the manifest's `directory` should be a package. */
function holdsOnlyPackages({ manifest, lock, folder }: Project): boolean {
  const directory = fromRoot(folder, manifest.directory);
  if (!manifest.ownsDirectory || directory === '.' || manifest.directory === '.') return false;
  // A folder that holds the manifest holds the user's own work too.
  if (manifest.directory.startsWith('..') && overlaps(directory, folder)) return false;
  return (
    lock.size === 0 || [...lock.values()].some(({ path, shared }) => !shared && isWithin(path, manifest.directory))
  );
}

/** Checks that each package lies where the lock says, and that no other folder lies among them. */
export async function checkFolders(session: Session, observed: Observed): Promise<void> {
  const { project, scratchRepo, warn } = session;
  const { manifest, lock, folder } = project;
  for (const [name, found] of observed.installed) {
    const problem = locationProblem(project, name, found);
    if (problem) warn({ ...problem, package: name });
  }
  const directory = fromRoot(folder, manifest.directory);
  const tree = holdsOnlyPackages(project)
    ? await folderAt(scratchRepo, await headTreeOf(session), toRaw(directory))
    : undefined;
  const known = claimsOf(lock, folder).map(({ path }) => path);
  for (const [name, { mode }] of await readTree(scratchRepo, tree ?? EMPTY_TREE)) {
    const path = posix.join(directory, fromRaw(name));
    if (mode === MODE.tree && !known.some((other) => overlaps(other, path)))
      warn({
        code: 'folder-unknown',
        message: `the folder ${path} has no entry in the lock; if it is a copy of a package, run: ${commandToAdopt(project, { path })}`,
      });
  }
}

/** Warns of generated files that are out of date. A file that an earlier release wrote is no fault, so its warning is returned instead. */
export async function checkGenerated(session: Session, observed: Observed): Promise<KnownWarning[]> {
  const { manifest } = session.project;
  const { loader } = await session.ecosystemOf(manifest);
  const earlier: KnownWarning[] = [];
  for (const { path, before } of await generateFiles(session, observed, [], { manifest, drop: false })) {
    const code = 'generated-outdated';
    if (before && loader?.isOfEarlierRelease(before.toString()))
      earlier.push({ code, message: `an earlier release wrote ${path}; "espalier apply" writes it again` });
    else session.warn({ code, message: `${path} is out of date` });
  }
  return earlier;
}
