import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Head, type Host, moveRef, readHead } from '../git/host.js';
import { type IndexFile, listIndex } from '../git/index-file.js';
import { checkNoOperation, squashUnderWay } from '../git/operation.js';
import { EspalierError, throwIfAborted } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { onDisk, toRaw } from '../support/paths.js';
import { checkClean } from './check-clean.js';
import { filterOwnFiles, unfiltered } from './checkout-rules.js';
import type { TransactionContext } from './context.js';
import { holdIndex } from './hold-index.js';
import { type Journal, writeJournal } from './journal.js';
import { conflictEntries } from './known-entries.js';
import { summaryOf } from './messages.js';
import { reserveRoom } from './reserve.js';
import { saveStagedStateFiles } from './save-staged.js';
import { hasConflicts } from './stage.js';
import { offerMessage, readStateFile, writeStateFile } from './state-files.js';

export async function checkHeadUnmoved(host: Host, expected: Head): Promise<void> {
  const { commit, ref } = await readHead(host);
  if (commit === expected.commit && ref === expected.ref) return;
  throw new EspalierError('state-changed', 'HEAD moved while the apply was being prepared', ['Run the command again.']);
}

/** Puts the conflicts in the index. A file that must be resolved is on disk, outside a sparse checkout too. */
async function showConflicts(index: IndexFile, { recipe, sparse }: Journal): Promise<void> {
  const sides = conflictEntries(recipe.steps);
  const paths = new Set(sides.map(({ path }) => path));
  if (sparse && paths.size > 0) {
    const hidden = (await listIndex(index.host)).filter(({ path, skipped }) => skipped && paths.has(path));
    await index.checkOut(hidden.map(({ path }) => path));
  }
  await index.edit([...[...paths].map((path) => ({ path })), ...sides]);
}

/** Switches index and files in one checkout, then moves the branch. After the journal is written, the caller undoes any failure. */
export async function publish(
  context: TransactionContext,
  draft: Pick<Journal, 'head' | 'recipe' | 'staged' | 'checkout' | 'finish'>,
  onJournal: (journal: Journal) => void,
): Promise<void> {
  const { host, bench } = context;
  const { signal } = context.runtime;
  const { head, recipe, staged, checkout } = draft;
  await holdIndex(host, async (index) => {
    // A prompt or a hook has run since the plan, so everything is checked again under git's lock.
    await checkNoOperation(host);
    await checkHeadUnmoved(host, head);
    const { undoEdits, phantoms, replaced, written, sparse } = await checkClean(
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
      squashing: squashUnderWay(host) !== undefined,
    };
    await saveStagedStateFiles(context, head.commit, recipe.files, undoEdits);
    reserveRoom(host, written.length);
    writeJournal(host, journal);
    onJournal(journal);
    for (const { path, before, after } of recipe.files) if (before !== after) writeStateFile(host, path, after);
    await index.edit(recipe.files.map(({ path, entry }) => ({ path: toRaw(path), ...entry })));
    if (recipe.files.length > 0) await index.refresh();
    // The checkout comes last: any later write of the index would read every new file again.
    // Without its filter, git could not tell that a file is unchanged. That has been checked, so the file can go.
    for (const path of checkout.filtersOff.length > 0 ? replaced : phantoms)
      rmSync(onDisk(host.root, path), { force: true });
    if (staged.from !== staged.to) await unfiltered(index, checkout).switchTrees(staged.from, staged.to);
    await filterOwnFiles(index, checkout, written);
    await showConflicts(unfiltered(index, checkout), journal);
    throwIfAborted(signal);
  });
  const tip = staged.commits.at(-1);
  if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(recipe)}` });
  if (hasConflicts(recipe.steps)) offerMessage(host, recipe);
  // Until the conflicts are resolved nothing points at the new objects, and `git gc` would take them.
  if (hasConflicts(recipe.steps) && staged.pack) writeFileSync(`${staged.pack}.keep`, 'espalier\n');
}
