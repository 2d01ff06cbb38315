import { changesNamedIn, STEP_TRAILER } from '../../apply/commits/messages.js';
import { resolveCommit } from '../../git/host/host.js';
import { type LoggedCommit, walkHistory } from '../../git/host/host-history.js';
import { parseCommit } from '../../git/plumbing/trees.js';
import { lockedFootprint } from '../../state/check-values.js';
import { EspalierError } from '../../support/errors.js';
import type { Session } from '../session.js';

export interface Revision {
  /** Null for the state before the first commit. */
  commit: string | null;
  /** When it is the state before the last apply: that apply's last commit, and the packages that its messages name. */
  apply?: { tip: string; named: string[] };
}

/** A commit's number in its apply, and how many commits that apply made. */
function stepOf({ trailers }: LoggedCommit): number[] {
  return (trailers.get(STEP_TRAILER.toLowerCase()) ?? '1/1').split('/').map(Number);
}

async function changesLock(
  { scratchRepo, project }: Session,
  { id, parents: [parent] }: LoggedCommit,
): Promise<boolean> {
  const lockIn = async (commit: string | undefined) =>
    commit && (await scratchRepo.info(`${commit}:${project.lockPath}`))?.id;
  return (await lockIn(id)) !== (await lockIn(parent));
}

/**
 * The newest commit that changed this manifest's lock, or that an apply made to its files: a reinstall leaves the
 * lock alone. A merge stands for the last such commit that it brought. Commits that `known` reach are left out.
 */
async function lastApplied(session: Session, tip: string, known: string[]): Promise<LoggedCommit | undefined> {
  const { lockPath, manifestPath, lock, folder } = session.project;
  const paths = [lockPath, manifestPath, ...lockedFootprint(folder, [...lock.values()]).paths];
  const range = ['--first-parent', ...known.map((commit) => `^${commit}`)];
  for await (const commit of walkHistory(session.host, tip, range, paths)) {
    if (commit.trailers.has(STEP_TRAILER.toLowerCase()) || changesNamedIn(commit.lines).length > 0) return commit;
    const lockChanged = await changesLock(session, commit);
    const [mainline, ...merged] = commit.parents;
    for (const branch of merged) {
      const brought = mainline && (await lastApplied(session, branch, [...known, mainline]));
      // A merge may have thrown away what the branch did to the lock.
      if (brought && (lockChanged || !(await changesLock(session, brought)))) return brought;
    }
    if (lockChanged) return commit;
  }
  return undefined;
}

/** The commits of the apply that ends in `last`, newest first. */
async function commitsOfApply({ host }: Session, last: string): Promise<LoggedCommit[]> {
  const commits: LoggedCommit[] = [];
  for await (const commit of walkHistory(host, last, ['--first-parent'])) {
    const later = commits.at(-1);
    const [step, total] = stepOf(commit);
    const [laterStep = 0, laterTotal] = later ? stepOf(later) : [];
    if (later && (step !== laterStep - 1 || total !== laterTotal)) break;
    commits.push(commit);
  }
  return commits;
}

async function beforeLastApply(session: Session): Promise<Revision> {
  const { head, scratchRepo } = session;
  const last = head.commit && (await lastApplied(session, head.commit, []));
  if (!last)
    throw new EspalierError('nothing-to-roll-back', 'no apply has been committed on this branch', [
      'Name a revision to return to: espalier rollback REV',
    ]);
  const commits = await commitsOfApply(session, last.id);
  const first = commits.at(-1) ?? last;
  const [parent] = first.parents;
  // At the edge of a shallow clone, git hides the parents that a commit names.
  if (!parent && parseCommit(await scratchRepo.read(first.id)).parents.length > 0)
    throw new EspalierError('unknown-revision', 'this shallow clone does not reach back to before the last apply', [
      'Run "git fetch --unshallow" first.',
    ]);
  const named = commits.flatMap(({ lines }) => changesNamedIn(lines)).map(({ name }) => name);
  return { commit: parent ?? null, apply: { tip: last.id, named } };
}

export async function findRevision(session: Session, revision: string | undefined): Promise<Revision> {
  if (revision === undefined) return beforeLastApply(session);
  const commit = await resolveCommit(session.host, revision);
  if (commit) return { commit };
  throw new EspalierError('unknown-revision', `"${revision}" is not a revision of this repository`, [
    'Name a commit, a tag or an expression such as HEAD~3. To limit a rollback to a package, use --only NAME.',
  ]);
}
