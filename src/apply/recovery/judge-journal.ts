import { type Head, type Host, readHead } from '../../git/host/host.js';
import { isAncestor, isOnOtherRef, visitedCommits } from '../../git/host/host-history.js';
import { type IndexEntry, listIndex } from '../../git/host/index-file.js';
import { operationUnderWay, squashUnderWay } from '../../git/host/operation.js';
import { withReader } from '../../git/plumbing/object-reader.js';
import { conflictsOf, scopeOf } from '../../plan/step.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { holdsContent } from '../state-files.js';
import type { Journal } from './journal.js';
import { findUnknownPaths } from './known-entries.js';

/** What a journal still means. Between two runs the user may have done anything that git allows. */
export type Verdict =
  /** The apply was cut short, and the repository is as it left it. */
  | { kind: 'interrupted'; journal: Journal }
  /** Conflicts wait for the user. The journal's `head` is the one that the apply will build on. */
  | { kind: 'paused'; journal: Journal }
  /** The changes are committed, and other work depends on those commits or the user made them. */
  | { kind: 'committed' }
  /** The repository has moved on, and is the user's again. */
  | { kind: 'outdated'; reason: string }
  /** Nothing may be touched until a merge or the like is over. */
  | { kind: 'waiting'; operation: string };

/** Whether two commits hold the same at every path that the apply writes. */
async function agreeOnPaths(host: Host, { spec }: Journal, one: Head, other: Head): Promise<boolean> {
  if (one.commit === other.commit) return true;
  const paths = [...spec.files.map(({ path }) => path), ...scopeOf(spec.steps).paths];
  return withReader(host, async (reader) => {
    const idAt = async ({ commit }: Head, path: string) =>
      (commit ? await reader.info(`${commit}:${path}`) : undefined)?.id;
    const agreements = paths.map(async (path) => (await idAt(one, path)) === (await idAt(other, path)));
    return (await Promise.all(agreements)).every(Boolean);
  });
}

/** Whether the apply's commits must stay: other work builds on them, or they have been pushed. */
async function isBuiltUpon(host: Host, journal: Journal, head: Head): Promise<boolean> {
  const tip = journal.objects.commits.at(-1);
  if (!tip) return false;
  const untouched = head.commit === tip && head.ref === journal.head.ref;
  if (await isOnOtherRef(host, tip, untouched ? head.ref : null)) return true;
  return !untouched && head.commit !== null && isAncestor(host, tip, head.commit);
}

/** Judges an apply that did not end, by its branch and HEAD alone. */
export async function judgeByHead(host: Host, journal: Journal): Promise<Verdict> {
  const head = await readHead(host);
  if (await isBuiltUpon(host, journal, head)) return { kind: 'committed' };
  const operation = await operationUnderWay(host);
  if (operation) return { kind: 'waiting', operation };
  if (head.ref !== journal.head.ref) return { kind: 'outdated', reason: 'another branch is checked out' };
  if (head.commit === journal.objects.commits.at(-1)) return { kind: 'interrupted', journal };
  // A commit of other work changes nothing that an undo touches.
  if (await agreeOnPaths(host, journal, head, journal.head)) return { kind: 'interrupted', journal };
  return { kind: 'outdated', reason: 'the branch has changed since' };
}

/** A `git merge --squash` that the user has begun since the journal was written. */
function squashBegunSince(host: Host, { squashing }: Journal): string | undefined {
  return squashing ? undefined : squashUnderWay(host);
}

async function judgeInterrupted(host: Host, journal: Journal): Promise<Verdict> {
  const verdict = await judgeByHead(host, journal);
  if (verdict.kind !== 'interrupted') return verdict;
  const operation = squashBegunSince(host, journal);
  if (operation) return { kind: 'waiting', operation };
  const unknown = await findUnknownPaths(host, journal);
  if (unknown.length === 0) return verdict;
  return { kind: 'outdated', reason: `changes to ${listSome(unknown.map(fromRaw))} have been staged since` };
}

/** Whether the user has committed the stop's lock, on whichever branch. */
async function wasCommitted(host: Host, { spec, head, reflogLength }: Journal): Promise<boolean> {
  const lock = spec.files.find(({ path }) => path === spec.lockPath)?.entry?.id;
  const visited = reflogLength === undefined ? [] : await visitedCommits(host);
  const since = visited.slice(0, Math.max(0, visited.length - (reflogLength ?? 0)));
  const revisions = ['HEAD', head.ref ?? 'HEAD', ...since];
  const locks = await withReader(host, (reader) =>
    Promise.all(revisions.map((revision) => reader.info(`${revision}:${spec.lockPath}`))),
  );
  return lock !== undefined && locks.some((found) => found?.id === lock);
}

/** Whether the stop's own conflicts or its new lock are still there. Conflicts of other origin do not count. */
async function isStopStillThere(host: Host, { spec }: Journal): Promise<boolean> {
  const lock = spec.files.find(({ path }) => path === spec.lockPath);
  if (lock && holdsContent(host, lock.path, lock.after)) return true;
  const describe = ({ path, stage, id }: Pick<IndexEntry, 'path' | 'stage' | 'id'>) => `${stage} ${id} ${path}`;
  const signs = new Set(conflictsOf(spec.steps).map(describe));
  if (lock?.entry) signs.add(describe({ path: toRaw(lock.path), stage: 0, id: lock.entry.id }));
  return (await listIndex(host)).some((entry) => signs.has(describe(entry)));
}

async function judgePaused(host: Host, journal: Journal): Promise<Verdict> {
  if (await wasCommitted(host, journal)) return { kind: 'committed' };
  const operation = squashBegunSince(host, journal) ?? (await operationUnderWay(host));
  if (operation) return { kind: 'waiting', operation };
  // A commit of other work, or a new branch, only changes the HEAD that the apply will build on.
  const head = await readHead(host);
  if (!(await agreeOnPaths(host, journal, head, journal.head)))
    return { kind: 'outdated', reason: 'HEAD now holds other versions of its files' };
  if (!(await isStopStillThere(host, journal)))
    return { kind: 'outdated', reason: 'its changes were reset or stashed' };
  return { kind: 'paused', journal: { ...journal, head } };
}

/** Checks a journal against the repository. Nothing changes. */
export function judgeJournal(host: Host, journal: Journal): Promise<Verdict> {
  return journal.phase === 'paused' ? judgePaused(host, journal) : judgeInterrupted(host, journal);
}
