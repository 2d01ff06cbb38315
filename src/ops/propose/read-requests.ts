import type { Forge, PullRequest } from '../../forge/forge.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { forEachPackage, type Runtime } from '../../support/runtime.js';
import type { BranchNaming } from './branch-naming.js';
import { isInScope } from './identity.js';
import type { Branch, KnownRequest, WantedProposal } from './proposal-state.js';
import { readRequestMarks, saysTheSame, type VersionChange } from './request-marks.js';

/** Forges limit the rate of a client that makes many calls at once. */
const MOST_AT_ONCE = 4;

/** An earlier release recorded no identity. Its branch may have been used again since, for another manifest. */
function guessIdentity(request: PullRequest, changes: VersionChange[], naming: BranchNaming, branches: Branch[]) {
  const { branch, state, commit } = request;
  const own = branches.find(({ name, remote }) => name === branch && (state === 'open' || remote?.commit === commit));
  if (own?.identity) return own.identity;
  const name = naming.nameBehind(
    branch.replace(/@.*/, ''),
    changes.map((change) => change.name),
  );
  if (name === undefined) return undefined;
  return { name, folder: branch === naming.namesOf(name).scoped ? naming.scope.folder : naming.firstFolderWith(name) };
}

function asKnownRequest(request: PullRequest, naming: BranchNaming, branches: Branch[]): KnownRequest {
  const { identity: recorded, ...marks } = readRequestMarks(request);
  const mayBeProposal = marks.isOwn || marks.changes.length > 0;
  const stated = recorded ?? (mayBeProposal ? guessIdentity(request, marks.changes, naming, branches) : undefined);
  const identity = stated && naming.current({ ...stated, base: request.base }, request.branch);
  return {
    ...request,
    ...marks,
    isOwn: marks.isOwn && identity !== undefined,
    identity,
    base: identity?.base ?? request.base,
  };
}

/**
 * The open pull requests, and the ended ones that concern this run. A busy repository has too many of those to list, so
 * they are asked for by branch.
 */
export async function readRequests(
  runtime: Runtime,
  forge: Forge,
  {
    open,
    naming,
    branches,
    wanted,
  }: { open: PullRequest[]; naming: BranchNaming; branches: Branch[]; wanted: WantedProposal[] },
): Promise<KnownRequest[]> {
  const own = open
    .map((request) => asKnownRequest(request, naming, branches))
    .filter(({ identity }) => isInScope(identity, naming.scope));
  // What this scope's own open pull request proposes is not declined, whatever was closed before.
  const isAsWanted = ({ name, body }: WantedProposal) =>
    own.some((each) => each.identity?.name === name && saysTheSame(each.body, body));
  const fresh = wanted.filter((each) => each.kind !== 'failed' && !isAsWanted(each));
  // A version may have been declined alone, or with a group.
  const related = fresh.flatMap(({ name, includes }) => [name, ...includes, ...naming.groups]);
  const asked = new Set([
    ...[...new Set(related)].map((name) => naming.namesOf(name)).flatMap(({ plain, scoped }) => [plain, scoped]),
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
  return [...byNumber.values()].map((request) => asKnownRequest(request, naming, branches));
}
