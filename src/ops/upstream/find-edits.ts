import { changesNamedIn, STEP_TRAILER } from '../../apply/commits/messages.js';
import { type LoggedCommit, walkHistory } from '../../git/host/host-history.js';
import { distancesFrom } from '../../git/plumbing/diff-trees.js';
import { placedIn } from '../../git/plumbing/placed.js';
import { lockAt } from '../../plan/observe/lock-at.js';
import { fromRoot, lockedFootprint } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { present } from '../../support/invariants.js';
import type { Session } from '../session.js';

/** One of the user's commits, with the package's tree on either side of it. */
export interface EditCommit {
  id: string;
  before: string;
  after: string;
  /** The lock did not have the package yet. */
  isBeforeAdoption: boolean;
}

/** A package's folder from the top of the repository, and if it is shared its files there. */
type PackageFolder = Pick<LockEntry, 'path' | 'owned'>;

function isVendoringCommit({ trailers }: LoggedCommit): boolean {
  return trailers.has(STEP_TRAILER.toLowerCase()) || trailers.has('git-subtree-dir');
}

async function treeAt(
  { scratchRepo }: Session,
  commit: string | undefined,
  place: PackageFolder,
): Promise<string | undefined> {
  return commit && (await placedIn(scratchRepo, commit, place.path, place.owned))?.tree;
}

interface FolderHistory {
  /** Newest first. */
  commits: LoggedCommit[];
  /** The commit before those, which made the folder or put it back to pristine. */
  start?: { commit: LoggedCommit; created: boolean };
}

/**
 * Walks back to where the package was last installed afresh. It uses git's default order, since for any other git reads
 * the whole history first.
 */
async function walkToStart(session: Session, tip: string, place: PackageFolder): Promise<FolderHistory> {
  const commits: LoggedCommit[] = [];
  for await (const commit of walkHistory(session.host, tip, [], lockedFootprint('', [place]).paths)) {
    const before = await Promise.all(commit.parents.map((parent) => treeAt(session, parent, place)));
    const created = !before.some(Boolean);
    const isReinstall =
      isVendoringCommit(commit) && changesNamedIn(commit.lines).some(({ action }) => action === 'reinstall');
    if (created || isReinstall) return { commits, start: { commit, created } };
    commits.push(commit);
  }
  return { commits };
}

/** The commits to a folder since it was last installed afresh, children before parents, without merges. */
async function historyOf(session: Session, tip: string, place: PackageFolder): Promise<FolderHistory> {
  const { commits, start } = await walkToStart(session, tip, place);
  if (commits.every(({ parents }) => parents.length === 1)) return { commits, start };
  // Across branches, dates do not give the order.
  const range = ['--topo-order', '--no-merges', ...(start ? [`^${start.commit.id}`] : [])];
  const ordered: LoggedCommit[] = [];
  for await (const commit of walkHistory(session.host, tip, range, lockedFootprint('', [place]).paths))
    ordered.push(commit);
  return { commits: ordered, start };
}

/** Whether a commit changes the pristine version, as a squash-merged upgrade or one finished by `git commit` does. */
async function changesVersion(session: Session, name: string, { id, parents: [parent] }: LoggedCommit) {
  const before = parent && (await lockAt(session, parent))?.get(name)?.tree;
  const after = (await lockAt(session, id))?.get(name)?.tree;
  return Boolean(before && after && before !== after);
}

/** The user's own commits to a package, oldest first, back to when it was last installed afresh. A move is followed. */
export async function findEdits(
  session: Session,
  name: string,
  tip: string,
  place: PackageFolder,
): Promise<EditCommit[]> {
  const { commits, start } = await historyOf(session, tip, place);
  const edits: EditCommit[] = [];
  for (const commit of commits) {
    const before = await treeAt(session, commit.parents[0], place);
    const after = await treeAt(session, commit.id, place);
    if (before && after && !isVendoringCommit(commit) && !(await changesVersion(session, name, commit)))
      edits.unshift({ id: commit.id, before, after, isBeforeAdoption: !(await lockAt(session, commit.id))?.has(name) });
  }
  const parent = start?.created ? start.commit.parents[0] : undefined;
  const former = parent ? (await lockAt(session, parent))?.get(name) : undefined;
  const path = former && fromRoot(session.project.folder, former.path);
  if (!parent || !path || path === place.path) return edits;
  return [...(await findEdits(session, name, parent, { ...former, path })), ...edits];
}

/**
 * Drops the edits up to the last upgrade by hand. Before a copy was adopted, people upgraded it by plain commits. Such
 * a commit brings it closer to the pristine tree, and is no edit.
 */
export async function sinceLastManualUpgrade(
  { scratchRepo }: Session,
  { tree }: LockEntry,
  edits: EditCommit[],
): Promise<EditCommit[]> {
  for (const [index, { before, after, isBeforeAdoption }] of [...edits.entries()].reverse()) {
    if (!isBeforeAdoption) continue;
    const [was, became] = await distancesFrom(scratchRepo.repo, tree, [before, after]);
    if (present(became, 'the distance after an edit') < present(was, 'the distance before an edit'))
      return edits.slice(index + 1);
  }
  return edits;
}
