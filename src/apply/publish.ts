import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Head, type Host, moveRef, readHead } from '../git/host.js';
import type { IndexEdit } from '../git/index-file.js';
import { checkNoOperation } from '../git/operation.js';
import type { Workbench } from '../git/workbench.js';
import { EspalierError, throwIfAborted } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { onDisk, toRaw } from '../support/paths.js';
import { checkClean } from './check-clean.js';
import { withCheckoutRules } from './checkout-rules.js';
import { holdIndex } from './hold-index.js';
import { type Journal, writeJournal } from './journal.js';
import { composeMessage, subjectFor } from './messages.js';
import type { Recipe } from './recipe.js';
import { reserveRoom } from './reserve.js';
import { hasConflicts } from './stage.js';
import { offerMessage, readStateFile, writeStateFile } from './state-files.js';

export async function checkHeadUnmoved(host: Host, expected: Head): Promise<void> {
  const { commit, ref } = await readHead(host);
  if (commit === expected.commit && ref === expected.ref) return;
  throw new EspalierError('state-changed', 'HEAD moved while the apply was being prepared', ['Run the command again.']);
}

export function summaryOf({ subject, steps }: Recipe): string {
  const [only] = steps;
  return subject ?? (only && steps.length === 1 ? subjectFor(only.change) : `Change ${steps.length} vendored packages`);
}

function conflictEdits({ steps }: Recipe): IndexEdit[] {
  const stages = steps.flatMap(({ stages, result }) =>
    stages.map((stage) => ({ ...stage, path: `${toRaw(result?.path ?? '')}/${stage.path}` })),
  );
  return [...stages.map(({ path }) => ({ path })), ...stages];
}

/** Switches index and files in one checkout, then moves the branch. After the journal is written, the caller undoes any failure. */
export async function publish(
  { host, bench, signal }: { host: Host; bench: Workbench; signal: AbortSignal | undefined },
  draft: Pick<Journal, 'head' | 'recipe' | 'staged' | 'checkout' | 'finish'>,
  onJournal: (journal: Journal) => void,
): Promise<void> {
  const { head, recipe, staged, checkout } = draft;
  await holdIndex(withCheckoutRules(host, checkout), async (index) => {
    // A prompt or a hook has run since the plan, so everything is checked again under git's lock.
    await checkNoOperation(host);
    await checkHeadUnmoved(host, head);
    const { undoEdits, phantoms, sparse, fileCount } = await checkClean(
      index,
      bench,
      recipe.steps,
      recipe.files.map(({ path }) => path),
    );
    const edited = recipe.files.find(({ path, before }) => readStateFile(host, path) !== before);
    if (edited)
      throw new EspalierError('state-changed', `${edited.path} changed while the apply was being prepared`, [
        'Run the command again.',
      ]);
    throwIfAborted(signal);

    const created = recipe.steps.flatMap(({ result }) =>
      result && !lstatIfPresent(join(host.root, result.path)) ? result.path : [],
    );
    const journal: Journal = {
      format: 1,
      phase: 'publishing',
      started: Date.now(),
      ...draft,
      undoEdits,
      sparse,
      created,
    };
    reserveRoom(host, fileCount);
    writeJournal(host, journal);
    onJournal(journal);
    for (const { path, before, after } of recipe.files) if (before !== after) writeStateFile(host, path, after);
    await index.edit(recipe.files.map(({ path, entry }) => ({ path: toRaw(path), ...entry })));
    if (recipe.files.length > 0) await index.refresh();
    // The checkout comes last: any later write of the index would read every new file again.
    for (const path of phantoms) rmSync(onDisk(host.root, path));
    if (staged.from !== staged.to) await index.switchTrees(staged.from, staged.to);
    await index.edit(conflictEdits(recipe));
    throwIfAborted(signal);
  });
  const tip = staged.commits.at(-1);
  if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(recipe)}` });
  if (hasConflicts(recipe.steps)) {
    const body = recipe.steps.length > 1 ? recipe.steps.map(({ change }) => subjectFor(change)) : [];
    offerMessage(host, composeMessage(summaryOf(recipe), body, []));
  }
  // Until the conflicts are resolved nothing points at the new objects, and `git gc` would take them.
  if (hasConflicts(recipe.steps) && staged.pack) writeFileSync(`${staged.pack}.keep`, 'espalier\n');
}
