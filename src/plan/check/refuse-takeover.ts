import { posix } from 'node:path';
import { placedIn } from '../../git/plumbing/placed.js';
import { listFiles } from '../../git/plumbing/trees.js';
import { fromRoot } from '../../state/check-values.js';
import { EspalierError } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import { parentOfLastChange } from '../observe/lock-at.js';
import type { Step } from '../step.js';

async function namesIn(
  { scratchRepo }: PlanContext,
  commit: string | null | undefined,
  folder: string,
): Promise<RawPath[]> {
  const place = await placedIn(scratchRepo, commit, folder);
  return place ? (await listFiles(scratchRepo, place.tree)).map(({ path }) => path) : [];
}

/** The files that lay in a folder before a package was moved into it by hand, and still do. */
async function earlierResidents(context: PlanContext, step: Step, from: string, to: string): Promise<RawPath[]> {
  const { commit: head } = context.head;
  const beforeMove = step.committed?.path === from ? head : await parentOfLastChange(context, from);
  const moved = new Set(await namesIn(context, beforeMove, from));
  const residents = await namesIn(context, beforeMove, to);
  // If most of the package was there already, the folder is a copy of it, made in an earlier commit.
  const isCopy = residents.filter((name) => moved.has(name)).length * 2 > moved.size;
  const present = new Set(await namesIn(context, head, to));
  return isCopy ? [] : residents.filter((name) => !moved.has(name) && present.has(name));
}

/** Stops where following a move by hand would make the other files in the new folder the package's. */
export async function refuseTakeovers(context: PlanContext, steps: Step[]): Promise<void> {
  for (const step of steps) {
    const { name, from, to } = step.change;
    if (!from || !to || to.shared || step.returning) continue;
    const folder = step.result?.path;
    const isMovedByHand = from.path !== to.path && folder !== undefined && step.checkout === folder;
    if (!isMovedByHand) continue;
    const residents = await earlierResidents(context, step, fromRoot(context.project.folder, from.path), folder);
    if (residents.length === 0) continue;
    const files = listSome(residents.map((file) => posix.join(folder, fromRaw(file))));
    throw new EspalierError(
      'path-occupied',
      `${name} was moved into ${folder}, and would own your files there too: ${files}`,
      [
        `To own only its files: espalier set ${name} shared true --no-apply && espalier set ${name} path ${to.path}`,
        'Or move its files to a folder of their own.',
      ],
    );
  }
}
