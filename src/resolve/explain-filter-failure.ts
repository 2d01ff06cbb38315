import { posix } from 'node:path';
import { MappingError } from '../content/map-files.js';
import type { ScratchRepo } from '../git/plumbing/scratch-repo.js';
import { listFiles } from '../git/plumbing/trees.js';
import type { Fetched } from '../sources/source.js';
import { commandLine } from '../state/hint-commands.js';
import type { LockEntry } from '../state/lock/lock.js';
import { groupBy } from '../support/collections.js';
import { EspalierError } from '../support/errors.js';
import { present } from '../support/invariants.js';
import { ancestors, fromRaw, pathFrom, toRaw } from '../support/paths.js';
import type { PinRequest } from './choose-pin.js';

/** Guesses where upstream has moved `subdir`: the folder of the new version that holds the most of its file names. */
async function findMovedFolder(scratchRepo: ScratchRepo, locked: LockEntry, treeish: string) {
  const root = present((await scratchRepo.info(treeish))?.id, 'a fetched tree');
  const old = (await scratchRepo.info(locked.tree)) ? await listFiles(scratchRepo, locked.tree) : [];
  const names = new Set(old.map(({ path }) => path));
  const oldName = toRaw(posix.basename(locked.subdir ?? ''));
  const votes = (await listFiles(scratchRepo, root)).flatMap(({ path }) =>
    ['.', ...ancestors(path)].flatMap((folder) => {
      const name = pathFrom(folder, path);
      // Without the locked files at hand, the folder's own name is all that there is to go by.
      const isKnown = names.has(name) && !locked.rootFiles?.includes(name);
      return [...(isKnown ? [folder] : []), ...(posix.basename(folder) === oldName ? [folder] : [])];
    }),
  );
  const [best] = [...groupBy(votes, (folder) => folder)].sort((a, b) => b[1].length - a[1].length);
  return best && fromRaw(best[0]);
}

/** Improves the error of a filter that does not fit a version: it adds the line of the manifest, or the folder's new place. */
export async function explainFilterFailure(
  scratchRepo: ScratchRepo,
  { name, spec, locked, upgrade }: PinRequest,
  { treeish }: Fetched,
  error: unknown,
): Promise<unknown> {
  if (!(error instanceof EspalierError)) return error;
  if (error instanceof MappingError && spec.positionOf)
    return new EspalierError(error.code, `${spec.positionOf(error.source)}: ${error.message}`, error.hints);
  const hasMoved = error.code === 'unknown-subdir' && locked !== undefined && locked.subdir === spec.filter.subdir;
  const folder = hasMoved && (await findMovedFolder(scratchRepo, locked, treeish));
  if (!folder) return error;
  // The version may have been named on the command line, and so be in no manifest yet.
  const target = `${name}@${spec.constraint?.text ?? spec.ref ?? 'latest'}`;
  const command = commandLine(['espalier', 'upgrade', target, '--subdir', folder]);
  const proposal = commandLine(['espalier', 'propose', name, '--subdir', folder]);
  return new EspalierError(error.code, error.message, [
    `This version has it ${folder === '.' ? 'at its top' : `in ${folder}`}. To follow it: ${command}`,
    ...(upgrade && spec.constraint?.kind !== 'exact' ? [`To do that on a branch, for review: ${proposal}`] : []),
  ]);
}
