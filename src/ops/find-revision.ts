import { STEP_TRAILER } from '../apply/messages.js';
import { type Host, resolveCommit } from '../git/host.js';
import { type LoggedCommit, walkHistory } from '../git/host-history.js';
import { withReader } from '../git/object-reader.js';
import { parseCommit } from '../git/trees.js';
import { EspalierError } from '../support/errors.js';

export interface Revision {
  commit: string | null;
  /** When it is the state before the last apply: that apply's last commit. */
  applied?: string;
}

function stepOf({ trailers }: LoggedCommit): number[] {
  return (trailers.get(STEP_TRAILER.toLowerCase()) ?? '1/1').split('/').map(Number);
}

/** The commit before the last apply, which is the last run of commits to have changed the lock. Null if nothing came before. */
async function beforeLastApply(host: Host, head: string | null, lockPath: string): Promise<Revision> {
  let latest: string | undefined;
  if (head)
    for await (const { id } of walkHistory(host, head, ['--first-parent', '--max-count=1'], [lockPath])) latest = id;
  // A reinstall changes files and not the lock.
  if (head && latest)
    for await (const { id } of walkHistory(host, head, [
      '--first-parent',
      '--max-count=1',
      `--grep=^${STEP_TRAILER}: `,
      `^${latest}`,
    ]))
      latest = id;
  if (!latest)
    throw new EspalierError('nothing-to-roll-back', 'no apply has been committed on this branch', [
      'Name a revision to return to: espalier rollback REV',
    ]);
  let first: LoggedCommit | undefined;
  for await (const commit of walkHistory(host, latest, ['--first-parent'])) {
    const [step, total] = stepOf(commit);
    const [laterStep = 0, laterTotal] = first ? stepOf(first) : [];
    if (first && (step !== laterStep - 1 || total !== laterTotal)) break;
    first = commit;
  }
  const parent = first?.parents[0];
  if (parent || !first || !(await hasHiddenParent(host, first.id))) return { commit: parent ?? null, applied: latest };
  throw new EspalierError('unknown-revision', 'this shallow clone does not reach back to before the last apply', [
    'Run "git fetch --unshallow" first.',
  ]);
}

export async function findRevision(
  host: Host,
  revision: string | undefined,
  { head, lockPath }: { head: string | null; lockPath: string },
): Promise<Revision> {
  if (revision === undefined) return beforeLastApply(host, head, lockPath);
  const commit = await resolveCommit(host, revision);
  if (commit) return { commit };
  throw new EspalierError('unknown-revision', `"${revision}" is not a revision of this repository`, [
    'Name a commit, a tag or an expression such as HEAD~3. To limit a rollback to a package, use --only NAME.',
  ]);
}

/** At the edge of a shallow clone, git hides the parents that a commit names. */
async function hasHiddenParent(host: Host, commit: string): Promise<boolean> {
  const object = await withReader(host, (reader) => reader.read(commit));
  return object !== undefined && parseCommit(object.content).parents.length > 0;
}
