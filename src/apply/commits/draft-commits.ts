import type { CommitSpec, PathEdit } from '../../git/host/write-commits.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { ownFiles } from '../../git/plumbing/placed.js';
import { MODE } from '../../git/plumbing/trees.js';
import type { Step } from '../../plan/step.js';
import { needsCommit } from '../../plan/step.js';
import { claimsOf, ownedPaths } from '../../state/check-values.js';
import { serialiseLock, setEntry, versionLabel } from '../../state/lock/lock.js';
import { fromRaw, overlaps } from '../../support/paths.js';
import type { TransactionSpec } from '../transaction-spec.js';
import { composeMessage, STEP_TRAILER, squashMessage, subjectFor, subtreeTrailers } from './messages.js';

/** One commit on the branch. `squashes` become its other parents. */
interface Draft {
  /** The packages whose own commit this is. */
  names?: string[];
  /** The lock after it gives one folder to two packages, as halfway through a swap. */
  incomplete?: boolean;
  subject: string;
  body: string[];
  trailers: string[];
  edits: PathEdit[];
  squashes: Step[];
}

function placing(place: Placed): PathEdit[] {
  if (!place.files) return [{ path: place.path, mode: MODE.tree, id: place.tree }];
  return ownFiles(place).map((file) => ({ ...file, path: fromRaw(file.path) }));
}

/** The edits that take a package's old files away. Another package may already have taken their place, and stays. */
function clearing({ committed, result }: Step, earlier: PathEdit[]): PathEdit[] {
  if (!committed || (!committed.files && !result?.files && committed.path === result?.path)) return [];
  const paths = placing(committed).map(({ path }) => path);
  return [
    ...paths.map((path) => ({ path })),
    ...earlier.filter((edit) => paths.some((path) => overlaps(edit.path, path))),
  ];
}

/** Whether the step brings a new pristine tree. */
function bringsPristine({ change: { from, to }, committed, result, pristineMissing }: Step): boolean {
  return Boolean(
    to && result && !pristineMissing && (!committed || from?.tree !== to.tree || from.commit !== to.commit),
  );
}

export function needsSquash(step: Step): boolean {
  return (
    bringsPristine(step) ||
    (step.result !== undefined && !step.pristineMissing && step.change.from?.path !== step.change.path)
  );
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
  const someLeave = steps.some(
    ({ committed, result }) => committed && (committed.files ?? committed.path !== result?.path),
  );
  let contested: string[] = [];
  const isContested = (name: string) => {
    const entry = lock.get(name);
    const own = entry ? ownedPaths('', entry) : [];
    return claimsOf(lock, '').some((claim) => claim.name !== name && own.some((path) => overlaps(claim.path, path)));
  };
  return steps
    .filter((step) => needsCommit(step, lock))
    .map((step): Draft => {
      const { change, result } = step;
      setEntry(lock, change.name, change.to);
      if (result && someLeave) contested = [...contested, change.name].filter(isContested);
      const snapshot = new Map(lock);
      const edits: PathEdit[] = [{ path: lockPath, mode: MODE.file, content: () => serialiseLock(snapshot) }];
      edits.push(...clearing(step, placed));
      const draft: Draft = {
        names: [change.name],
        incomplete: contested.some(isContested),
        subject: subjectFor(change),
        body: change.to ? [`Remote: ${change.to.remote}`] : [],
        trailers: [],
        edits,
        squashes: [],
      };
      if (!result) return draft;
      placed.push(...placing(result));
      const whole = { ...draft, edits: [...edits, ...placing(result)] };
      if (!change.to || change.to.shared) return whole;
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
      names: waiting.flatMap(({ names }) => names ?? []),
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

function combine(
  drafts: Draft[],
  { subject = '', steps, baseLock, lockPath, dropLock, recordOnly }: TransactionSpec,
): Draft {
  const edits = drafts.flatMap((draft) => draft.edits);
  const lock = edits.findLast(({ path }) => path === lockPath) ?? {
    path: lockPath,
    mode: MODE.file,
    content: () => serialiseLock(new Map(baseLock)),
  };
  return {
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
  return `Update ${
    files
      .filter(({ before, after }) => before !== after)
      .map(({ path }) => path)
      .join(' and ') || 'the vendoring files'
  }`;
}

/** The commits that carry out a spec. The last one is the branch's new tip. */
export function draftCommits(
  spec: TransactionSpec,
  head: string | null,
  previousSquashes: Map<string, string>,
): CommitSpec[] {
  if (!spec.files.some(({ path }) => path === spec.lockPath)) return [];
  let drafts = joinIncomplete(draftSteps(spec), spec.lockPath);
  if (spec.subject !== undefined || drafts.length === 0)
    drafts = [combine(drafts, { ...spec, subject: spec.subject ?? subjectForFiles(spec) })];
  // A merge needs a commit to merge into.
  if (!head && drafts[0]?.squashes.length)
    drafts.unshift({ subject: 'Add the Espalier manifest', body: [], trailers: [], edits: [], squashes: [] });
  for (const { path, entry, commit, package: owner } of spec.files) {
    if (!commit || path.endsWith('/.git')) continue;
    const own = owner === undefined ? undefined : drafts.find(({ names }) => names?.includes(owner));
    (own ?? drafts.at(commit === 'first' ? 0 : -1))?.edits.push({ path, ...entry });
  }

  const specs: CommitSpec[] = [];
  let tip: string | number | null = head;
  for (const [index, { subject, body, trailers, edits, squashes }] of drafts.entries()) {
    const merged = squashes.map(
      (step) => specs.push(squashCommit(step, previousSquashes.get(step.change.name), spec.trailers)) - 1,
    );
    const message = composeMessage(subject, body, [
      `${STEP_TRAILER}: ${index + 1}/${drafts.length}`,
      ...trailers,
      ...(spec.trailers ?? []),
    ]);
    tip = specs.push({ message, parents: tip === null ? merged : [tip, ...merged], edits }) - 1;
  }
  return specs;
}
