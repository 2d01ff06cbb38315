import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { filterOwnFiles, unfiltered } from '../../git/host/checkout-rules.js';
import { holdIndex } from '../../git/host/hold-index.js';
import { type Host, moveRef, readHead, statePath } from '../../git/host/host.js';
import { IndexFile, listIndex } from '../../git/host/index-file.js';
import { Rescue } from '../../git/host/rescue.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { filesOf } from '../../git/plumbing/placed.js';
import { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { filesBefore, scopeOf, touchesFiles } from '../../plan/step.js';
import { findTwins } from '../../support/file-names.js';
import { lstatIfPresent } from '../../support/files.js';
import { onDisk, type RawPath, toRaw } from '../../support/paths.js';
import type { Reporter } from '../../support/runtime.js';
import { holdsContent, readStateFile, temporaryFor, withdrawMessage, writeStateFile } from '../state-files.js';
import { closeJournal, type Journal } from './journal.js';
import { findUnknownEntries, resultsAtHand } from './known-entries.js';
import { releaseRoom } from './reserve.js';

/** A write that finds the disk full ends on a block, and every block size is a multiple of this. */
const BLOCK_BYTES = 512;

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
async function isCutShort(scratchRepo: ScratchRepo, file: Buffer, meant: FileEntry | undefined): Promise<boolean> {
  const stats = lstatIfPresent(file);
  const size = meant && (await scratchRepo.info(meant.id))?.size;
  if (!meant || !size || !stats?.isFile() || stats.size >= size || stats.size % BLOCK_BYTES !== 0) return false;
  return (await scratchRepo.read(meant.id)).subarray(0, stats.size).equals(readFileSync(file));
}

async function restoreFolders(
  index: IndexFile,
  scratchRepo: ScratchRepo,
  journal: Journal,
  rescue: Rescue,
): Promise<void> {
  const { host } = index;
  const steps = journal.spec.steps.filter(touchesFiles);
  const old = await filesOf(scratchRepo, steps.map(filesBefore));
  // The files of a tree that is gone count as the user's, and are saved.
  const written = await filesOf(scratchRepo, await resultsAtHand(scratchRepo, steps));
  const stillOld = await intact(host, old);
  const isNew = await intact(host, written);

  // Where the disk ignores case, an old file may look intact and yet have the spelling of a new one.
  const twins = new Set(findTwins([...old.keys(), ...written.keys()]).flat());
  const stale = [...new Set([...old.keys(), ...written.keys()])].filter(
    (path) => !stillOld.has(path) || twins.has(path),
  );
  // A file may have two of these names. So all that is known goes first, and only what is then left is saved.
  let disk = new WorkTree(host.root);
  const isFile = (path: RawPath) => disk.stat(path)?.isDirectory() === false;
  for (const path of stale) {
    const file = onDisk(host.root, path);
    if (!isFile(path)) continue;
    if (stillOld.has(path) || isNew.has(path) || (await isCutShort(scratchRepo, file, written.get(path)))) rmSync(file);
  }
  for (const path of stale) if (isFile(path)) rescue.move(path);
  disk = new WorkTree(host.root);
  const spell = disk.speller(old.keys());
  const unknownFiles = journal.created
    .flatMap((folder) => disk.list(toRaw(folder)))
    .filter((path) => !old.has(spell(path)));
  for (const path of unknownFiles) rescue.move(path);
  new WorkTree(host.root).prune([...stale, ...unknownFiles]);

  const absent = stale.filter((path) => old.has(path));
  disk = new WorkTree(host.root);
  for (const path of new Set(absent.map((each) => disk.obstacle(each) ?? each))) if (disk.stat(path)) rescue.move(path);
  const scope = scopeOf(steps);
  const entries = (await listIndex(host)).filter(({ path }) => scope.contains(path));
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
  await unfiltered(index, journal.checkout).checkOut(restored, { force: true });
  await filterOwnFiles(
    index,
    journal.checkout,
    restored.flatMap((path) => old.get(path) ?? []),
  );
}

function restoreStateFiles(host: Host, { spec }: Journal, rescue: Rescue): void {
  for (const { path, before, after, commit } of spec.files) {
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
 * true to the branch. The reporter hears of files that had to be saved.
 */
export async function undo(plainHost: Host, journal: Journal, reporter: Reporter): Promise<void> {
  const host: Host = { ...plainHost, shielded: true };
  const { spec, objects } = journal;
  releaseRoom(host);
  const head = await readHead(host);
  const tip = objects.commits.at(-1);
  if (tip && head.commit === tip)
    await moveRef(host, head.ref, { from: tip, to: journal.head.commit, reason: 'espalier: undo a failed apply' });

  const rescue = new Rescue(host);
  const scratchRepo = new ScratchRepo(host);
  try {
    await holdIndex(host, async (index) => {
      const unknown = await findUnknownEntries(
        scratchRepo,
        { ...journal, resolutions: [] },
        await listIndex(index.host),
      );
      await rescue.saveStaged(scratchRepo, unknown);
      await restoreFolders(index, scratchRepo, journal, rescue);
      restoreStateFiles(host, journal, rescue);
      await index.edit(journal.undoEdits.toSorted((a, b) => Number(Boolean(a.id)) - Number(Boolean(b.id))));
      for (const { before, result } of spec.steps)
        if (before.kind === 'submodule' && result)
          mkdirSync(onDisk(host.root, toRaw(result.path)), { recursive: true });
      await index.refresh();
      if (journal.sparse) await index.applySparsePatterns();
    });
  } finally {
    rescue.report(reporter);
    await scratchRepo.close();
  }
  withdrawMessage(host, spec);
  closeJournal(host, journal);
}
