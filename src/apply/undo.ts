import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { type Host, moveRef, readHead } from '../git/host.js';
import { IndexFile, listIndex, underAny } from '../git/index-file.js';
import { withReader } from '../git/object-reader.js';
import { EMPTY_TREE, type FileEntry, MODE } from '../git/trees.js';
import { Workbench } from '../git/workbench.js';
import type { Placed } from '../plan/plan-changes.js';
import { filesBefore, foldersOf, touchesFiles } from '../plan/step.js';
import { lstatIfPresent } from '../support/files.js';
import { onDisk, type RawPath, toRaw } from '../support/paths.js';
import { filesOf } from './check-clean.js';
import { withCheckoutRules } from './checkout-rules.js';
import { holdIndex } from './hold-index.js';
import { closeJournal, type Journal, statePath } from './journal.js';
import { placedAt } from './observe.js';
import { encode } from './recipe.js';
import { Rescue } from './rescue.js';
import { releaseRoom } from './reserve.js';
import { readStateFile, temporaryFor, withdrawMessage, writeStateFile } from './state-files.js';
import { WorkTree } from './work-tree.js';

/** The state to return to. */
type Target = Pick<Journal, 'undoEdits'> & { places: (Placed | undefined)[]; contents: (string | null)[] };

/** The paths whose files on disk are exactly these. */
async function intact(host: Host, files: Map<RawPath, FileEntry>): Promise<Set<RawPath>> {
  const probe = new IndexFile(host, statePath(host, 'probe'));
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

/** When the user has committed or switched branches since a kill, the state to return to is their HEAD. */
function targetAt(host: Host, commit: string | null, { recipe }: Journal): Promise<Target> {
  return withReader(host, async (reader) => {
    const folders = [...new Set(recipe.steps.filter(touchesFiles).flatMap(foldersOf))];
    const blobs = await Promise.all(recipe.files.map(({ path }) => reader.read(`${commit}:${path}`)));
    return {
      places: await Promise.all(folders.map((path) => placedAt(reader, commit, path))),
      contents: recipe.files.map(({ commit: when, before }, index) =>
        when === 'first' ? before : encode(blobs[index]?.content),
      ),
      undoEdits: recipe.files.map(({ path }, index) => ({ path: toRaw(path), mode: MODE.file, id: blobs[index]?.id })),
    };
  });
}

async function restoreFolders(
  index: IndexFile,
  bench: Workbench,
  journal: Journal,
  target: Target,
  rescue: Rescue,
): Promise<void> {
  const { host } = index;
  const steps = journal.recipe.steps.filter(touchesFiles);
  // After a kill and a `git gc`, the new trees may be gone. Their files then count as the user's, and are saved.
  const results = await Promise.all(
    steps.map(async ({ result }) => (result && (await bench.info(result.tree)) ? result : undefined)),
  );
  const [old, written] = await Promise.all([filesOf(bench, target.places), filesOf(bench, results)]);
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
  await index.checkOut(absent.filter((path) => !skipped.has(path)));
}

function restoreStateFiles(host: Host, { recipe }: Journal, { contents }: Target, rescue: Rescue): void {
  for (const [position, { path, before, after, commit }] of recipe.files.entries()) {
    rmSync(temporaryFor(host, path), { force: true });
    const [now, wanted] = [readStateFile(host, path), contents[position] ?? null];
    // The manifest is the user's own: an edit made to it since stays where it is.
    if (now === wanted || (commit === 'first' && (before === after || now !== after))) continue;
    if (now !== null && now !== after && now !== before) rescue.move(toRaw(path));
    writeStateFile(host, path, wanted);
    if (wanted === null) new WorkTree(host.root).prune([toRaw(path)]);
  }
}

/**
 * Takes back a transaction from any point after its journal was written, and can itself be run again
 * from any point. It touches only the journal's paths. Returns a note if files had to be saved.
 */
export async function undo(plainHost: Host, journal: Journal): Promise<string | undefined> {
  const host: Host = { ...withCheckoutRules(plainHost, journal.checkout), shielded: true };
  const { recipe, staged } = journal;
  releaseRoom(host);
  let head = await readHead(host);
  const tip = staged.commits.at(-1);
  if (tip && head.commit === tip && head.ref === journal.head.ref) {
    await moveRef(host, head.ref, { from: tip, to: journal.head.commit, reason: 'espalier: undo a failed apply' });
    head = journal.head;
  }
  const target: Target =
    head.commit === journal.head.commit
      ? {
          places: recipe.steps.filter(touchesFiles).map(filesBefore),
          contents: recipe.files.map(({ before }) => before),
          undoEdits: journal.undoEdits,
        }
      : await targetAt(host, head.commit, journal);

  const rescue = new Rescue(host);
  const bench = new Workbench(host);
  try {
    await holdIndex(host, async (index) => {
      await restoreFolders(index, bench, journal, target, rescue);
      restoreStateFiles(host, journal, target, rescue);
      await index.edit(target.undoEdits.toSorted((a, b) => Number(Boolean(a.id)) - Number(Boolean(b.id))));
      for (const { gitlink, result } of recipe.steps)
        if (gitlink && result) mkdirSync(onDisk(host.root, toRaw(result.path)), { recursive: true });
      await index.refresh();
      // Any checkout applies the sparse patterns again.
      if (journal.sparse) await index.switchTrees(EMPTY_TREE, EMPTY_TREE);
    });
  } finally {
    bench.close();
  }
  if (!tip) await withdrawMessage(host);
  closeJournal(host, journal);
  return rescue.report;
}
