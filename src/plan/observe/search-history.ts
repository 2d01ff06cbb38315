import { readSample } from '../../content/find-renames.js';
import { likeness } from '../../content/likeness.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { readPathHistory } from '../../git/plumbing/file-history.js';
import { lockedFootprint } from '../../state/check-values.js';
import type { Lock } from '../../state/lock/lock.js';
import { groupBy, remember } from '../../support/collections.js';
import { asRecord, parseJson } from '../../support/json.js';
import type { RawPath } from '../../support/paths.js';
import { isWithin, pathFrom, toRaw } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import type { HostFiles } from '../decide/find-matches.js';
import { likenessAt } from '../decide/find-matches.js';
import type { PackageDescription, SoughtFile } from '../decide/sought.js';

/** The commit before the one that put a package into the lock, if the history reaches it. */
async function beforeLocked({ host, scratchRepo, project }: PlanContext, tip: string, name: string) {
  for (const { commit, from } of await readPathHistory(host, tip, [toRaw(project.lockPath)])) {
    const earlier = from && parseJson((await scratchRepo.read(from)).toString());
    if (!Object.hasOwn(asRecord(asRecord(earlier).packages), name)) return `${commit}^`;
  }
  return undefined;
}

/**
 * Adds what the host's history knows about the files that are not at home: their last content, and which files have
 * appeared since. As in git, only a new file can then be taken for a renamed one. If the history knows nothing, the
 * files are returned as they are.
 */
export async function withHistory(
  context: PlanContext,
  { root, commit, lock }: { root: string; commit: string | null; lock: Lock },
  { name, locked, fileNamed }: PackageDescription & { name: string },
  given: SoughtFile[],
  home: HostFiles,
): Promise<SoughtFile[]> {
  if (!commit) return given;
  const { host, scratchRepo, project } = context;
  const isAway = (file: SoughtFile) => file.isOwned && likenessAt(file, file.home, home) === 0;
  const paths = locked.isShared ? given.filter(isAway).map((file) => file.home) : [locked.folder];
  // If the state is the index, it has changes that are in no commit yet.
  const staged = (await diffTrees(scratchRepo.repo, commit, root))
    .filter(({ path }) => paths.some((each) => isWithin(path, each)))
    .map(({ path, from, to }) => ({ path, from: from?.id, to: to?.id, before: commit }));
  const logged = (await readPathHistory(host, commit, paths)).map((change) => ({
    ...change,
    before: `${change.commit}^`,
  }));
  const vendored = lockedFootprint(project.folder, [...lock.values()]);
  const arrivals = new Map<string, Promise<Set<RawPath>>>();
  // Where two packages have swapped folders, a file may have arrived at a path that was there before.
  const arrivalsSince = async (earlier: string) => {
    const changes = await diffTrees(scratchRepo.repo, earlier, root);
    return new Set(changes.filter(({ path, from }) => !from || vendored.contains(path)).map(({ path }) => path));
  };
  const sampleOf = async (id: string | undefined) => (id === undefined ? undefined : readSample(scratchRepo, id));

  // An import may lock a package without writing its files. A copy that is older than the lock entry is then not a
  // move.
  const hasNeverBeenHere = !locked.isShared && home.size === 0 && staged.length === 0 && logged.length === 0;
  const start = hasNeverBeenHere ? await beforeLocked(context, commit, name) : undefined;
  if (start) {
    const since = await arrivalsSince(start);
    return given.map((file) => ({ ...file, last: { arrivals: since } }));
  }

  const files = new Map(given.map((file) => [file.home, file]));
  for (const [path, changes] of groupBy([...staged, ...logged], (change) => change.path)) {
    const isAdded = !files.has(path) && !locked.isShared && !home.has(path);
    const file = isAdded ? fileNamed(pathFrom(locked.folder, path)) : files.get(path);
    if (!file || !isAway(file)) continue;
    const [latest, earlier] = changes.filter(({ to }) => !to);
    // The file that was made here last may itself have been moved away since.
    const beforeMade = home.has(path) ? latest : earlier;
    const made = beforeMade && (await sampleOf(changes.find(({ from }) => !from)?.to));
    const originals = made ? [file.pristine, await sampleOf(beforeMade?.from)] : [];
    const isReplaced = locked.isShared && made && originals.every((original) => likeness(made, original) === 0);
    const deletion = isReplaced ? beforeMade : latest;
    for (const { from, before } of deletion && (isReplaced || !home.has(path)) ? [deletion] : changes) {
      const sample = await sampleOf(from);
      if (!sample || (from !== deletion?.from && likeness(sample, file.pristine) === 0)) continue;
      const last = { sample, arrivals: await remember(arrivals, before, () => arrivalsSince(before)) };
      files.set(path, { ...file, last, isReplaced });
      break;
    }
  }
  return [...files.values()];
}
