import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { holdIndex } from '../git/host/hold-index.js';
import { statePath } from '../git/host/host.js';
import { type IndexEntry, IndexFile } from '../git/host/index-file.js';
import { Rescue, reportSaved } from '../git/host/rescue.js';
import { copyFile, WorkTree } from '../git/host/work-tree.js';
import { lstatIfPresent, removeTree } from '../support/files.js';
import { fromRaw, onDisk, type RawPath } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { BuildContext } from './context.js';
import { stampOf } from './outputs.js';

async function changedFiles({ host, scratchRepo }: BuildContext, entries: IndexEntry[]): Promise<RawPath[]> {
  const { modified, missing } = await IndexFile.copyOf(host, scratchRepo.scratchPath()).compareFiles(entries);
  return [...modified, ...missing];
}

function sameContent(a: Buffer, b: Buffer): boolean {
  return Boolean(lstatIfPresent(a)?.isFile()) && readFileSync(a).equals(readFileSync(b));
}

/**
 * Runs a build, which may write anywhere in its package. Tracked files are put back as they were, uncommitted
 * edits included. The user's `untracked` files are put back if it fails, and otherwise their old content is saved.
 */
export async function guardFiles(
  context: BuildContext,
  { tracked, untracked }: { tracked: IndexEntry[]; untracked: RawPath[] },
  build: () => Promise<void>,
): Promise<void> {
  const { host, runtime } = context;
  const edited = new Set(await changedFiles(context, tracked));
  // The copies are kept with the saved files, so that they survive if Espalier is killed.
  const copies = statePath(host, `saved/before-build-${Date.now()}`);
  const stamps = new Map<RawPath, string>();
  for (const path of [...edited, ...untracked].filter((each) => lstatIfPresent(onDisk(host.root, each))?.isFile())) {
    copyFile(host.root, copies, path);
    stamps.set(path, stampOf(host, path));
  }
  const rescue = new Rescue(host);
  const putBack = async (built: boolean) => {
    const rewritten = (await changedFiles(context, tracked)).filter((path) => !edited.has(path));
    const overwritten = [...stamps.keys()].filter(
      (path) => stamps.get(path) !== stampOf(host, path) && !sameContent(onDisk(host.root, path), onDisk(copies, path)),
    );
    const restored = overwritten.filter((path) => !built || edited.has(path));
    const disk = new WorkTree(host.root);
    for (const path of [...rewritten, ...restored]) if (disk.stat(path)) rescue.move(path);
    for (const path of overwritten) {
      if (restored.includes(path)) copyFile(copies, host.root, path);
      else rescue.move(path, copies);
    }
    if (rewritten.length > 0) await holdIndex({ ...host, shielded: true }, (index) => index.checkOut(rewritten));
    removeTree(copies);
    if (stamps.size > 0) new WorkTree(statePath(host)).prune([`saved/${basename(copies)}`]);
    const back = [...rewritten, ...restored].map(fromRaw);
    if (back.length > 0)
      runtime.reporter.notice(`a build changed files of yours, which were put back: ${listSome(back)}`);
  };
  let built = false;
  try {
    await build();
    built = true;
  } finally {
    await putBack(built).finally(() => {
      rescue.report(runtime.reporter);
      // Copies are left only if putting them back has failed.
      const left = [...stamps.keys()].filter((path) => lstatIfPresent(onDisk(copies, path)));
      reportSaved(host, runtime.reporter, copies, left.map(fromRaw));
    });
  }
}
