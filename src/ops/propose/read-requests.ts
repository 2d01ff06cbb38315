import type { Forge, PullRequest } from '../../forge/forge.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { forEachPackage, type Runtime } from '../../support/runtime.js';
import type { BranchNaming } from './branch-naming.js';
import { BRANCH_PREFIX } from './identity.js';
import type { Branch, KnownRequest, Wanted } from './proposal-state.js';
import { readRequestMarks, saysTheSame } from './request-marks.js';

/** Forges limit those who ask many things at once. */
const MOST_AT_ONCE = 4;

function known(request: PullRequest, naming: BranchNaming, branches: Branch[]): KnownRequest {
  const { branch, base, state } = request;
  if (!branch.startsWith(BRANCH_PREFIX)) return { ...request, changes: [], isOwn: false, isWithdrawn: false };
  const { identity: recorded, ...marks } = readRequestMarks(request);
  if (recorded) return { ...request, ...marks, identity: { ...recorded, base } };
  if (!marks.isOwn && marks.changes.length === 0) return { ...request, ...marks };
  // A branch's name is used again, so the branch speaks for an older pull request only while it is that one's.
  const own = branches.find(
    ({ name, remote }) => name === branch && (state === 'open' || remote?.commit === request.commit),
  );
  const name = own?.identity?.name ?? naming.nameBehind(branch.replace(/@.*/, ''));
  const isScoped = branch === naming.namesOf(name).scoped;
  const folder = own?.identity?.folder ?? (isScoped ? naming.scope.folder : naming.firstFolderWith(name));
  return { ...request, ...marks, identity: { name, base, folder } };
}

/** Adds the ended pull requests that bear on this run. A busy repository has too many to list, so they are asked for by branch. */
export async function readRequests(
  runtime: Runtime,
  forge: Forge,
  {
    open,
    naming,
    branches,
    wanted,
  }: { open: PullRequest[]; naming: BranchNaming; branches: Branch[]; wanted: Wanted[] },
): Promise<KnownRequest[]> {
  const isAsWanted = ({ body, names }: Wanted) =>
    open.some(
      (each) =>
        saysTheSame(each.body, body) &&
        each.base === naming.scope.base &&
        [names.plain, names.scoped].includes(each.branch),
    );
  const asked = new Set([
    ...wanted.flatMap((each) =>
      each.kind === 'failed' || isAsWanted(each) ? [] : [each.names.plain, each.names.scoped],
    ),
    ...branches.flatMap(({ name, local, remote }) =>
      [local, remote].some((copy) => copy && !copy.digest) ? name : [],
    ),
  ]);
  const lists = await forEachPackage(
    { ...runtime, jobs: Math.min(runtime.jobs, MOST_AT_ONCE) },
    'Reading pull requests',
    [...asked].map((name) => ({ name })),
    ({ name }) => orFailure(forge.listFrom(name)),
  );
  const found = lists.flatMap((list) => {
    if (list instanceof EspalierError) throw list;
    return list;
  });
  const byNumber = new Map([...open, ...found].map((request) => [request.number, request]));
  return [...byNumber.values()].map((request) => known(request, naming, branches));
}
