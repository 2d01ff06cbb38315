import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { filterOwnFiles, unfiltered } from '../git/host/checkout-rules.js';
import { holdIndex } from '../git/host/hold-index.js';
import { type Head, type Host, moveRef, readHead } from '../git/host/host.js';
import { type IndexFile, listIndex } from '../git/host/index-file.js';
import { checkNoOperation, squashUnderWay } from '../git/host/operation.js';
import { checkClean } from '../plan/check/check-clean.js';
import { conflictsOf } from '../plan/step.js';
import { EspalierError, throwIfAborted } from '../support/errors.js';
import { lstatIfPresent } from '../support/files.js';
import { onDisk, toRaw } from '../support/paths.js';
import { summaryOf } from './commits/messages.js';
import { hasConflicts } from './commits/write-objects.js';
import type { TransactionContext } from './context.js';
import { type Journal, writeJournal } from './recovery/journal.js';
import { reserveRoom } from './recovery/reserve.js';
import { saveStagedStateFiles } from './stage-state.js';
import { offerMessage, readStateFile, writeStateFile } from './state-files.js';

export async function checkHeadUnmoved(host: Host, expected: Head): Promise<void> {
  const { commit, ref } = await readHead(host);
  if (commit === expected.commit && ref === expected.ref) return;
  throw new EspalierError('state-changed', 'HEAD moved while the apply was being prepared', ['Run the command again.']);
}

/** Puts the conflicts in the index. A file that must be resolved is on disk, outside a sparse checkout too. */
async function showConflicts(index: IndexFile, { spec, sparse }: Journal): Promise<void> {
  const sides = conflictsOf(spec.steps);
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
  draft: Pick<Journal, 'head' | 'spec' | 'objects' | 'checkout' | 'finish'>,
  onJournal: (journal: Journal) => void,
): Promise<void> {
  const { host, scratchRepo } = context;
  const { signal } = context.runtime;
  const { head, spec, objects, checkout } = draft;
  await holdIndex(host, async (index) => {
    // A prompt or a hook has run since the plan, so everything is checked again under git's lock.
    await checkNoOperation(host);
    await checkHeadUnmoved(host, head);
    const { undoEdits, obstructing, bystanders, replaced, written, sparse } = await checkClean(
      index,
      scratchRepo,
      spec.steps,
      spec.files.map(({ path }) => path),
    );
    const edited = spec.files.find(({ path, before }) => readStateFile(host, path) !== before);
    if (edited)
      throw new EspalierError('state-changed', `${edited.path} changed while the apply was being prepared`, [
        'Run the command again.',
      ]);
    throwIfAborted(signal);

    const created = spec.steps.flatMap(({ result }) =>
      result && !result.files && !lstatIfPresent(join(host.root, result.path)) ? result.path : [],
    );
    const journal: Journal = {
      format: 3,
      phase: 'publishing',
      started: Date.now(),
      ...draft,
      undoEdits,
      sparse,
      created,
      squashing: squashUnderWay(host) !== undefined,
    };
    await saveStagedStateFiles(context, head.commit, spec.files, undoEdits);
    reserveRoom(host, written.length);
    writeJournal(host, journal);
    onJournal(journal);
    for (const { path, before, after } of spec.files) if (before !== after) writeStateFile(host, path, after);
    await index.edit(spec.files.map(({ path, entry }) => ({ path: toRaw(path), ...entry })));
    if (spec.files.length > 0) await index.refresh();
    // The checkout comes last: any later write of the index would read every new file again.
    // Without its filter, git could not tell that a file is unchanged. That has been checked, so the file can go.
    for (const path of checkout.filtersOff.length > 0 ? replaced : obstructing)
      rmSync(onDisk(host.root, path), { force: true });
    if (objects.from !== objects.to) await unfiltered(index, checkout).switchTrees(objects.from, objects.to);
    const lost = bystanders.filter((path) => !lstatIfPresent(onDisk(host.root, path)));
    await unfiltered(index, checkout).checkOut(lost, { force: true });
    await filterOwnFiles(index, checkout, written);
    await showConflicts(unfiltered(index, checkout), journal);
    throwIfAborted(signal);
  });
  const tip = objects.commits.at(-1);
  if (tip) await moveRef(host, head.ref, { from: head.commit, to: tip, reason: `espalier: ${summaryOf(spec)}` });
  if (hasConflicts(spec.steps)) offerMessage(host, spec);
  // Until the conflicts are resolved nothing points at the new objects, and `git gc` would take them.
  if (hasConflicts(spec.steps) && objects.pack) writeFileSync(`${objects.pack}.keep`, 'espalier\n');
}
