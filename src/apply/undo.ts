import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { type Host, moveRef, readHead } from '../git/host.js';
import { IndexFile, listIndex, underAny } from '../git/index-file.js';
import type { FileEntry } from '../git/trees.js';
import { Workbench } from '../git/workbench.js';
import { filesBefore, foldersOf, touchesFiles } from '../plan/step.js';
import { lstatIfPresent } from '../support/files.js';
import { onDisk, type RawPath, toRaw } from '../support/paths.js';
import { filesOf } from './check-clean.js';
import { filterOwnFiles, unfiltered } from './checkout-rules.js';
import { holdIndex } from './hold-index.js';
import { closeJournal, type Journal, statePath } from './journal.js';
import { findUnknownEntries, resultsAtHand } from './known-entries.js';
import { Rescue } from './rescue.js';
import { releaseRoom } from './reserve.js';
import { holdsContent, readStateFile, temporaryFor, withdrawMessage, writeStateFile } from './state-files.js';
import { WorkTree } from './work-tree.js';

/** The paths whose files on disk are exactly these. */
async function intact(host: Host, files: Map<RawPath, FileEntry>): Promise<Set<RawPath>> {
  const probe = IndexFile.empty(host, statePath(host, 'probe'));
  try {
    await probe.edit([...files.values()]);
    const { modified, missing } = await probe.compareFiles(
      [...files.values()].map((file) => ({ ...file, stage: 0, skipped: false, unwatched: false })),
    );
    const differing = new Set([...modified, ...missing]);
    return new Set([...files.keys()].filter((path) => !differing.has(path)));
  } finally {
    rmSync(probe.file, { force: true });
  }
}

/** A checkout that stops mid-file leaves the start of the new content, which is nobody's work. */
async function isCutShort(bench: Workbench, file: Buffer, meant: FileEntry | undefined): Promise<boolean> {
  const stats = lstatIfPresent(file);
  const size = meant && (await bench.info(meant.id))?.size;
  if (!meant || !size || !stats?.isFile() || stats.size >= size || stats.size % 512 !== 0) return false;
  return (await bench.read(meant.id)).subarray(0, stats.size).equals(readFileSync(file));
}

async function restoreFolders(index: IndexFile, bench: Workbench, journal: Journal, rescue: Rescue): Promise<void> {
  const { host } = index;
  const steps = journal.recipe.steps.filter(touchesFiles);
  const old = await filesOf(bench, steps.map(filesBefore));
  // The files of a tree that is gone count as the user's, and are saved.
  const written = await filesOf(bench, await resultsAtHand(bench, steps));
  const [stillOld, isNew] = [await intact(host, old), await intact(host, written)];

  const stale = [...new Set([...old.keys(), ...written.keys()])].filter((path) => !stillOld.has(path));
  let disk = new WorkTree(host.root);
  for (const path of stale.filter((each) => disk.stat(each)?.isDirectory() === false)) {
    if (isNew.has(path) || (await isCutShort(bench, onDisk(host.root, path), written.get(path))))
      rmSync(onDisk(host.root, path));
    else rescue.move(path);
  }
  const created = journal.created.map(toRaw);
  const strays = created.flatMap((folder) => new WorkTree(host.root).list(folder)).filter((path) => !old.has(path));
  for (const path of strays) rescue.move(path);
  new WorkTree(host.root).prune([...stale, ...strays]);

  const absent = stale.filter((path) => old.has(path));
  disk = new WorkTree(host.root);
  for (const path of new Set(absent.flatMap((each) => disk.obstacle(each) ?? (disk.stat(each) ? each : []))))
    rescue.move(path);
  const inside = underAny(steps.flatMap(foldersOf).map(toRaw));
  const entries = (await listIndex(host)).filter(({ path }) => inside(path));
  const correct = new Set(
    entries
      .filter(({ path, id, mode, stage }) => stage === 0 && old.get(path)?.id === id && old.get(path)?.mode === mode)
      .map(({ path }) => path),
  );
  await index.edit([
    ...entries.filter(({ path }) => !correct.has(path)).map(({ path }) => ({ path })),
    ...[...old.values()].filter(({ path }) => !correct.has(path)),
  ]);
  const skipped = new Set(entries.filter((entry) => entry.skipped && correct.has(entry.path)).map(({ path }) => path));
  const restored = absent.filter((path) => !skipped.has(path));
  await unfiltered(index, journal.checkout).checkOut(restored);
  await filterOwnFiles(
    index,
    journal.checkout,
    restored.flatMap((path) => old.get(path) ?? []),
  );
}

function restoreStateFiles(host: Host, { recipe }: Journal, rescue: Rescue): void {
  for (const { path, before, after, commit } of recipe.files) {
    rmSync(temporaryFor(host, path), { force: true });
    const now = readStateFile(host, path);
    const isOurs = holdsContent(host, path, after);
    // The manifest is the user's own: an edit made to it since stays where it is.
    if (now === before || (commit === 'first' && (before === after || !isOurs))) continue;
    if (now !== null && !isOurs) rescue.move(toRaw(path));
    writeStateFile(host, path, before);
  }
}

/**
 * Takes back a transaction from any point after its journal was written, and can itself be run again
 * from any point. It touches only the journal's paths. The caller has checked that the journal is
 * true to the branch. Returns a note if files had to be saved.
 */
export async function undo(plainHost: Host, journal: Journal): Promise<string | undefined> {
  const host: Host = { ...plainHost, shielded: true };
  const { recipe, staged } = journal;
  releaseRoom(host);
  const head = await readHead(host);
  const tip = staged.commits.at(-1);
  if (tip && head.commit === tip)
    await moveRef(host, head.ref, { from: tip, to: journal.head.commit, reason: 'espalier: undo a failed apply' });

  const rescue = new Rescue(host);
  const bench = new Workbench(host);
  try {
    await holdIndex(host, async (index) => {
      const unknown = await findUnknownEntries(bench, { ...journal, resolutions: [] }, await listIndex(index.host));
      await rescue.saveStaged(bench, unknown);
      await restoreFolders(index, bench, journal, rescue);
      restoreStateFiles(host, journal, rescue);
      await index.edit(journal.undoEdits.toSorted((a, b) => Number(Boolean(a.id)) - Number(Boolean(b.id))));
      for (const { gitlink, result } of recipe.steps)
        if (gitlink && result) mkdirSync(onDisk(host.root, toRaw(result.path)), { recursive: true });
      await index.refresh();
      if (journal.sparse) await index.applySparsePatterns();
    });
  } finally {
    bench.close();
  }
  withdrawMessage(host, recipe);
  closeJournal(host, journal);
  return rescue.report;
}
