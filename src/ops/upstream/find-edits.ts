import { STEP_TRAILER } from '../../apply/commits/messages.js';
import { type LoggedCommit, walkHistory } from '../../git/host/host-history.js';
import { lockAt } from '../../plan/observe/lock-at.js';
import { fromRoot } from '../../state/check-values.js';
import type { Session } from '../session.js';

/** One of the user's commits, with the package's tree on either side of it. */
export interface Edit {
  id: string;
  before: string;
  after: string;
}

function isOurs({ trailers }: LoggedCommit): boolean {
  return trailers.has(STEP_TRAILER.toLowerCase()) || trailers.has('git-subtree-dir');
}

async function treeAt({ scratchRepo }: Session, commit: string | undefined, path: string): Promise<string | undefined> {
  return commit && (await scratchRepo.info(`${commit}:${path}`))?.id;
}

interface FolderHistory {
  /** Newest first. */
  commits: LoggedCommit[];
  /** The commit before those, which made the folder or put it back to pristine. */
  start?: { commit: LoggedCommit; created: boolean };
}

/** Git hands out commits as it finds them only in its default order. For any other it reads them all first. */
async function walkToStart(session: Session, tip: string, path: string): Promise<FolderHistory> {
  const commits: LoggedCommit[] = [];
  for await (const commit of walkHistory(session.host, tip, [], [path])) {
    const before = await Promise.all(commit.parents.map((parent) => treeAt(session, parent, path)));
    const created = !before.some(Boolean);
    if (created || (isOurs(commit) && commit.subject.startsWith('Reinstall ')))
      return { commits, start: { commit, created } };
    commits.push(commit);
  }
  return { commits };
}

/** The commits to a folder since it was last installed afresh, children before parents, without merges. */
async function historyOf(session: Session, tip: string, path: string): Promise<FolderHistory> {
  const { commits, start } = await walkToStart(session, tip, path);
  if (commits.every(({ parents }) => parents.length === 1)) return { commits, start };
  // Across branches, dates do not give the order.
  const range = ['--topo-order', '--no-merges', ...(start ? [`^${start.commit.id}`] : [])];
  const ordered: LoggedCommit[] = [];
  for await (const commit of walkHistory(session.host, tip, range, [path])) ordered.push(commit);
  return { commits: ordered, start };
}

/** Whether a commit changes the pristine version, as a squash-merged upgrade or one finished by `git commit` does. */
async function changesVersion(session: Session, name: string, { id, parents: [parent] }: LoggedCommit) {
  const before = parent && (await lockAt(session, parent))?.get(name)?.tree;
  const after = (await lockAt(session, id))?.get(name)?.tree;
  return Boolean(before && after && before !== after);
}

/** The user's own commits to a package, oldest first, back to when it was last installed afresh. A move is followed. */
export async function findEdits(session: Session, name: string, tip: string, path: string): Promise<Edit[]> {
  const { commits, start } = await historyOf(session, tip, path);
  const edits: Edit[] = [];
  for (const commit of commits) {
    const before = await treeAt(session, commit.parents[0], path);
    const after = await treeAt(session, commit.id, path);
    if (before && after && !isOurs(commit) && !(await changesVersion(session, name, commit)))
      edits.unshift({ id: commit.id, before, after });
  }
  const parent = start?.created ? start.commit.parents[0] : undefined;
  const former = parent && (await lockAt(session, parent))?.get(name)?.path;
  const formerPath = former && fromRoot(session.project.folder, former);
  if (!parent || !formerPath || formerPath === path) return edits;
  return [...(await findEdits(session, name, parent, formerPath)), ...edits];
}
