import { sourcePathsOf } from '../../content/path-map.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { readPathHistory } from '../../git/plumbing/file-history.js';
import { lockedFootprint } from '../../state/check-values.js';
import { commandLine, commandToExclude, commandToSet } from '../../state/hint-commands.js';
import { EspalierError } from '../../support/errors.js';
import { fromRaw } from '../../support/paths.js';
import { listSome, shortId } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Moved } from '../decide/follow-move.js';
import { describeMove, readMove, settingsToFollow } from '../decide/follow-move.js';
import type { Installed } from '../decide/plan-changes.js';
import { lockedFiles } from '../observe/lock-at.js';

/** The hint for the case that the package was not moved at all, and the files that were found only look like it. */
async function hintForLookalikes(context: PlanContext, moved: Moved): Promise<string> {
  const { host, head, project } = context;
  const { name, entry, move } = moved;
  const { locked, gone, filter } = readMove(project, moved);
  const disk = new WorkTree(project.root);
  if (gone.every(({ home }) => disk.stat(home)))
    return "If that is only a copy, delete it: the lock can give you upstream's again.";
  if (move.places.size > gone.length) {
    const files = gone.map((file) => file.name).map(sourcePathsOf(entry));
    return `If you deleted its files, and those are others: ${commandToExclude(name, filter.exclude, files)}`;
  }
  const paths = locked.isShared ? gone.map(({ home }) => home) : [locked.folder];
  const deletion = (await readPathHistory(host, head.commit, paths)).find(({ to }) => !to);
  const lastRevisionWithIt = (await lockedFiles(context, head.commit, entry))
    ? 'HEAD'
    : deletion && `${shortId(deletion.commit)}~`;
  if (!lastRevisionWithIt)
    return `If that is only a copy, remove ${name}, which leaves the copy alone, and add it again.`;
  const operands = paths.map((path) => `:/${fromRaw(path)}`);
  const restore = commandLine([
    'git',
    'restore',
    `--source=${lastRevisionWithIt}`,
    '--staged',
    '--worktree',
    ...operands,
  ]);
  return `If that is only a copy, bring the package back, and commit it: ${restore}`;
}

/** Refuses to write a package whose files the user has moved elsewhere. `concerned` says which packages would be written. */
export async function refuseMoved(
  context: PlanContext,
  installed: Map<string, Installed>,
  concerned: (name: string) => boolean,
): Promise<void> {
  const { project } = context;
  const all = [...installed].flatMap(([name, { entry, move }]): Moved[] => (move ? [{ name, entry, move }] : []));
  const moved = all.find(({ name }) => concerned(name));
  if (!moved) return;
  const { name, move } = moved;
  const { locked, declared } = readMove(project, moved);
  // The command plans for every package, so it must follow every move.
  const wanted = all.filter((each) => project.manifest.packages.has(each.name) || each.entry.dependency);
  const follow = commandToSet(wanted.flatMap((each) => settingsToFollow(project, each)));
  const others = [...installed].flatMap(([other, { entry }]) => (other === name ? [] : entry));
  const taken = lockedFootprint(project.folder, others);
  if (taken.contains(move.folder) || [...move.places.values()].some((path) => taken.contains(path)))
    throw new EspalierError('folder-moved', describeMove(project, moved), [
      taken.paths.includes(fromRaw(move.folder)) && move.others.length === 0
        ? 'If packages have swapped folders, make the lock and the manifest follow: espalier repair'
        : `That is another package's. Move the files back to ${fromRaw(locked.folder)}, or to a folder of their own.`,
    ]);
  if (move.folder === declared.folder && !declared.isShared && move.others.length > 0)
    throw new EspalierError(
      'path-occupied',
      `${name} was moved into ${fromRaw(move.folder)}, and would own your files there too: ${listSome(move.others.map(fromRaw))}`,
      [`To own only its files: ${follow}`, 'Or move those files out of the folder first.'],
    );
  throw new EspalierError('folder-moved', describeMove(project, moved), [
    `To keep it there: ${follow}`,
    await hintForLookalikes(context, moved),
  ]);
}
