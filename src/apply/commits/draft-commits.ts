import type { CommitSpec, PathEdit } from '../../git/host/write-commits.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { ownFiles } from '../../git/plumbing/placed.js';
import { MODE } from '../../git/plumbing/trees.js';
import type { Step } from '../../plan/step.js';
import { needsCommit } from '../../plan/step.js';
import { claimsOf, lockedFootprint } from '../../state/check-values.js';
import { serialiseLock, setEntry, versionLabel } from '../../state/lock/lock.js';
import type { Change } from '../../state/plan-format.js';
import { fromRaw, overlaps } from '../../support/paths.js';
import type { TransactionSpec } from '../transaction-spec.js';
import { changeTrailer, composeMessage, STEP_TRAILER, squashMessage, subjectFor, subtreeTrailers } from './messages.js';

/** One commit on the branch. `squashes` become its other parents. */
interface Draft {
  /** The changes that it makes. */
  changes: Change[];
  /** The lock after it gives one folder to two packages, as halfway through a swap. */
  incomplete?: boolean;
  subject: string;
  body: string[];
  trailers: string[];
  edits: PathEdit[];
  squashes: Step[];
}

function editsToPlace(place: Placed): PathEdit[] {
  if (!place.files) return [{ path: place.path, mode: MODE.tree, id: place.tree }];
  return ownFiles(place).map((file) => ({ ...file, path: fromRaw(file.path) }));
}

/** The edits that take a package's old files away. Another package may already have taken their place, and stays. */
function editsToClear({ before: { committed }, result }: Step, earlier: PathEdit[]): PathEdit[] {
  if (!committed || (!committed.files && !result?.files && committed.path === result?.path)) return [];
  const paths = editsToPlace(committed).map(({ path }) => path);
  return [
    ...paths.map((path) => ({ path })),
    ...earlier.filter((edit) => paths.some((path) => overlaps(edit.path, path))),
  ];
}

/** Under `history: squash`, whether a step gets a squash commit: its pristine tree is at hand, and has changed or moved. */
export function needsSquash(step: Step): boolean {
  const { from, to } = step.change;
  if (step.kind === 'clear' || !to || ('hasPristine' in step && !step.hasPristine)) return false;
  return !step.before.committed || from?.tree !== to.tree || from.commit !== to.commit || from.path !== to.path;
}

function squashCommit(step: Step, parent: string | undefined, trailers: string[] = []): CommitSpec {
  return {
    message: squashMessage(step, parent !== undefined, trailers),
    parents: parent ? [parent] : [],
    edits: [{ path: '', mode: MODE.tree, id: step.change.to?.tree }],
  };
}

/**
 * One commit for each change, with the local edits in it. A pristine commit with the edits in a second would lose
 * them: that second commit repeats the user's own, and `git rebase` drops it as already applied.
 */
function draftSteps({ steps, baseLock, lockPath, history }: TransactionSpec): Draft[] {
  const lock = new Map(baseLock);
  const placed: PathEdit[] = [];
  const someFolderIsVacated = steps.some(
    ({ before: { committed }, result }) => committed && (committed.files ?? committed.path !== result?.path),
  );
  // The packages that have arrived in a folder which another package has not left yet.
  let contested: string[] = [];
  const isContested = (name: string) => {
    const entry = lock.get(name);
    const own = lockedFootprint('', entry ? [entry] : []).paths;
    return claimsOf(lock, '').some((claim) => claim.name !== name && own.some((path) => overlaps(claim.path, path)));
  };
  return steps
    .filter((step) => needsCommit(step, lock))
    .map((step): Draft => {
      const { change, result } = step;
      setEntry(lock, change.name, change.to);
      if (result && someFolderIsVacated) contested = [...contested, change.name].filter(isContested);
      const snapshot = new Map(lock);
      const edits: PathEdit[] = [{ path: lockPath, mode: MODE.file, content: () => serialiseLock(snapshot) }];
      edits.push(...editsToClear(step, placed));
      const draft: Draft = {
        changes: [change],
        incomplete: contested.some(isContested),
        subject: subjectFor(change),
        body: change.to ? [`Remote: ${change.to.remote}`] : [],
        trailers: [],
        edits,
        squashes: [],
      };
      if (!result) return draft;
      placed.push(...editsToPlace(result));
      const whole = { ...draft, edits: [...edits, ...editsToPlace(result)] };
      if (!change.to || result.files) return whole;
      if (history === 'squash') return { ...whole, squashes: needsSquash(step) ? [step] : [] };
      // The trailers say that the folder is upstream's tree, so a commit with edits in it has none.
      return result.tree === change.to.tree ? { ...whole, trailers: subtreeTrailers(step) } : whole;
    });
}

/** A change that takes another package's folder shares a commit with the one that makes that package leave. */
function joinIncomplete(drafts: Draft[], lockPath: string): Draft[] {
  const joined: Draft[] = [];
  let waiting: Draft[] = [];
  for (const draft of drafts) {
    waiting.push(draft);
    if (draft.incomplete && draft !== drafts.at(-1)) continue;
    const edits = waiting.flatMap((each) => each.edits.filter(({ path }) => each === draft || path !== lockPath));
    const together: Draft = {
      changes: waiting.flatMap(({ changes }) => changes),
      subject: `Change ${waiting.length} vendored packages`,
      body: waiting.map(({ subject }) => subject),
      trailers: [],
      edits,
      squashes: waiting.flatMap(({ squashes }) => squashes),
    };
    joined.push(waiting.length === 1 ? draft : together);
    waiting = [];
  }
  return joined;
}

/** All drafts as one commit. */
function combine(drafts: Draft[], spec: TransactionSpec): Draft {
  const { subject = subjectForFiles(spec), steps, baseLock, lockPath, dropLock, recordOnly } = spec;
  const edits = drafts.flatMap((draft) => draft.edits);
  const lock = edits.findLast(({ path }) => path === lockPath) ?? {
    path: lockPath,
    mode: MODE.file,
    content: () => serialiseLock(new Map(baseLock)),
  };
  return {
    changes: drafts.flatMap(({ changes }) => changes),
    subject,
    body: steps.map(({ change }) =>
      recordOnly ? `${change.name}: ${change.to ? versionLabel(change.to) : 'gone'}` : subjectFor(change),
    ),
    trailers: drafts.length === 1 && !recordOnly ? (drafts[0]?.trailers ?? []) : [],
    edits: [...edits.filter(({ path }) => path !== lockPath), dropLock ? { path: lockPath } : lock],
    squashes: drafts.flatMap((draft) => draft.squashes),
  };
}

function subjectForFiles({ files }: TransactionSpec): string {
  const changed = files.filter(({ before, after }) => before !== after).map(({ path }) => path);
  return `Update ${changed.join(' and ') || 'the vendoring files'}`;
}

/** The commits that carry out a spec. The last one is the branch's new tip. */
export function draftCommits(
  spec: TransactionSpec,
  head: string | null,
  previousSquashes: Map<string, string>,
): CommitSpec[] {
  if (!spec.files.some(({ path }) => path === spec.lockPath)) return [];
  let drafts = joinIncomplete(draftSteps(spec), spec.lockPath);
  if (spec.subject !== undefined || drafts.length === 0) drafts = [combine(drafts, spec)];
  // A merge needs a commit to merge into.
  if (!head && drafts[0]?.squashes.length)
    drafts.unshift({
      changes: [],
      subject: 'Add the Espalier manifest',
      body: [],
      trailers: [],
      edits: [],
      squashes: [],
    });
  for (const { path, entry, commit, package: owner } of spec.files) {
    if (!commit || path.endsWith('/.git')) continue;
    const own =
      owner === undefined ? undefined : drafts.find(({ changes }) => changes.some(({ name }) => name === owner));
    (own ?? drafts.at(commit === 'first' ? 0 : -1))?.edits.push({ path, ...entry });
  }

  const specs: CommitSpec[] = [];
  let tip: string | number | null = head;
  for (const [index, { changes, subject, body, trailers, edits, squashes }] of drafts.entries()) {
    const merged = squashes.map(
      (step) => specs.push(squashCommit(step, previousSquashes.get(step.change.name), spec.trailers)) - 1,
    );
    const message = composeMessage(subject, body, [
      `${STEP_TRAILER}: ${index + 1}/${drafts.length}`,
      ...changes.map(changeTrailer),
      ...trailers,
      ...(spec.trailers ?? []),
    ]);
    tip = specs.push({ message, parents: tip === null ? merged : [tip, ...merged], edits }) - 1;
  }
  return specs;
}
