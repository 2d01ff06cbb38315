import { type DiffStats, diffStats } from '../git/diff-trees.js';
import { configValue } from '../git/host.js';
import { type MergeInput, mergeFavouring, mergeTrees, unparked } from '../git/merge-trees.js';
import { EMPTY_TREE } from '../git/trees.js';
import { type Installed, isUncommitted } from '../plan/plan-changes.js';
import type { Step } from '../plan/step.js';
import { fromRoot } from '../state/check-values.js';
import { versionLabel } from '../state/lock.js';
import type { Change } from '../state/plan-format.js';
import { codeOf, EspalierError, orFailure } from '../support/errors.js';
import { fromRaw } from '../support/paths.js';
import { forEachPackage } from '../support/runtime.js';
import { shortId } from '../support/text.js';
import { warnOfEditsLeftBehind } from './edits-left-behind.js';
import type { ExecuteOptions } from './options.js';
import { fetchOwnTrees, fetchPristine, findPristineInHost } from './pristine.js';
import type { Session } from './session.js';

/** Whether the step keeps the user's edits, and needs a merge to do so. */
function needsMerge({ localEdits, from, to, discardsEdits }: Change): boolean {
  return localEdits && to !== null && from?.tree !== to.tree && !discardsEdits;
}

/** Fetches what the resolver had no need of: merge bases, and the content of packages to restore. Returns the packages with no base. */
async function fetchTrees(
  session: Session,
  changes: Change[],
  installed: Map<string, Installed>,
): Promise<Set<string>> {
  const committedTrees = (some: Change[]) => some.map(({ name }) => installed.get(name)?.committed?.tree);
  await fetchOwnTrees(session, committedTrees(changes.filter(needsMerge)));
  // The other changes read their old files only for counts and review notes.
  await orFailure(fetchOwnTrees(session, committedTrees(changes.filter((change) => !needsMerge(change)))));
  for (const change of changes)
    if (change.from && change.localEdits && !needsMerge(change))
      await findPristineInHost(session, change.name, change.from);
  const lost = new Set<string>();
  const wanting: Change[] = [];
  await Promise.all(
    changes.map(async (change) => {
      const { name, from, to } = change;
      const writesPristine =
        to &&
        to.tree !== installed.get(name)?.committed?.tree &&
        (from?.tree !== to.tree || change.action === 'reinstall' || change.restore);
      const absent = writesPristine && (from?.tree === to.tree || !(await session.bench.info(to.tree)));
      if (absent || needsMerge(change)) wanting.push(change);
    }),
  );
  await forEachPackage(session.runtime, 'Finding pristine versions', wanting, async (change) => {
    const { name, from, to } = change;
    if (to && !(change.restore && installed.get(name)?.committed && from?.tree === to.tree))
      await fetchPristine(session, name, to);
    if (!from || !needsMerge(change)) return;
    await fetchPristine(session, name, from).catch((error) => {
      if (
        !(error instanceof EspalierError) ||
        !/^(offline|remote-|commit-|download-|digest-|tree-mismatch)/.test(codeOf(error) ?? '')
      )
        throw error;
      lost.add(name);
      const message = `the pristine ${versionLabel(from)} that your edits were made to is not in this repository or the cache, so they cannot be told from upstream's changes (${error.message})`;
      session.warn({ code: 'base-missing', package: name, message });
    });
  });
  return lost;
}

async function mergeEdits(
  session: Session,
  step: Step,
  input: MergeInput,
  onConflict: ExecuteOptions['onConflict'],
): Promise<Step> {
  const merge = await mergeTrees(session.bench, input);
  const conflicts = [...new Set(merge.stages.map(({ path }) => fromRaw(unparked(path))))];
  const settled = conflicts.length > 0 && (onConflict === 'ours' || onConflict === 'theirs');
  const stops = conflicts.length > 0 && onConflict === 'markers';
  const tree = settled ? await mergeFavouring(session.bench, input, onConflict) : merge.tree;
  return {
    ...step,
    change: { ...step.change, conflicts },
    stages: settled ? [] : merge.stages,
    withoutMarkers: stops ? await mergeFavouring(session.bench, input, 'ours') : undefined,
    result: step.result && { ...step.result, tree },
  };
}

/** Counts are a courtesy. A clone that lacks the old files still gets its plan. */
export async function addCounts(session: Session, steps: Step[]): Promise<void> {
  const wanted: [from: string, to: string, use: (stats: DiffStats) => void][] = [];
  const differing = steps.filter(
    ({ change: { from, to, localEdits }, baseMissing }) =>
      from && !baseMissing && (to?.tree !== from.tree || localEdits),
  );
  // Asked all at once, so that the answers do not queue behind the files that the review reads.
  const bases = await Promise.all(differing.map(({ change }) => session.bench.info(change.from?.tree ?? '')));
  for (const [index, { change, committed }] of differing.entries()) {
    const { from, to } = change;
    if (!from || !bases[index]) continue;
    if (to && to.tree !== from.tree) wanted.push([from.tree, to.tree, (stats) => Object.assign(change, { stats })]);
    if (committed && change.localEdits)
      wanted.push([from.tree, committed.tree, ({ files }) => Object.assign(change, { editedFiles: files })]);
  }
  if (wanted.length === 0) return;
  const counts = await diffStats(
    session.bench.repo,
    wanted.map(([from, to]) => [from, to]),
  ).catch(() => []);
  for (const [index, stats] of counts.entries()) wanted[index]?.[2](stats);
}

/** Works out the tree that each change ends in. Local edits are merged here, with no file touched. */
export async function buildSteps(
  session: Session,
  changes: Change[],
  installed: Map<string, Installed>,
  onConflict: ExecuteOptions['onConflict'],
): Promise<Step[]> {
  const lost = await fetchTrees(session, changes, installed);
  const style = changes.some(needsMerge)
    ? configValue(await session.host.settings(), 'merge.conflictstyle')
    : undefined;
  const steps: Step[] = [];
  for (const change of changes) {
    const { name, from, to, localEdits } = change;
    const { committed, checkout } = installed.get(name) ?? {};
    const discards = change.discardsEdits;
    if (discards) {
      const renamed = !to && changes.some((other) => !other.from && other.to?.remote === from?.remote);
      const advice = renamed ? '; to rename it and keep them, rename its key in the lock as well' : '';
      const kept = shortId(session.head.commit ?? 'HEAD');
      const message = `${to ? 'reinstalling' : 'removing'} ${name} discards its local edits; "espalier diff ${name}" prints them beforehand, and "espalier rollback ${kept} --only ${name}" brings them back${advice}`;
      session.warn({ code: 'edits-discarded', package: name, message });
    }
    const result = to
      ? {
          path: fromRoot(session.project.folder, to.path),
          tree: localEdits && !discards && committed ? committed.tree : to.tree,
        }
      : undefined;
    const step: Step = {
      change: { ...change },
      committed,
      checkout,
      result,
      stages: [],
      baseMissing: lost.has(name),
      staged: isUncommitted(installed.get(name)),
    };
    if (!needsMerge(change) || !from || !to || !committed) steps.push(step);
    else
      steps.push(
        await mergeEdits(
          session,
          step,
          { base: lost.has(name) ? EMPTY_TREE : from.tree, ours: committed.tree, theirs: to.tree, style },
          onConflict,
        ),
      );
  }
  await warnOfEditsLeftBehind(session, steps);
  return steps;
}
