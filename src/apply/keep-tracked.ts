import { type IndexEntry, IndexFile } from '../git/index-file.js';
import { fromRaw, type RawPath } from '../support/paths.js';
import { listSome } from '../support/text.js';
import type { TransactionContext } from './context.js';
import { holdIndex } from './hold-index.js';
import { Rescue } from './rescue.js';
import { WorkTree } from './work-tree.js';

async function changedFiles({ host, bench }: TransactionContext, entries: IndexEntry[]): Promise<RawPath[]> {
  const { modified, missing } = await IndexFile.copyOf(host, bench.scratchPath()).compareFiles(entries);
  return [...modified, ...missing];
}

async function putBack({ host, runtime }: TransactionContext, paths: RawPath[]): Promise<void> {
  const disk = new WorkTree(host.root);
  const rescue = new Rescue(host);
  for (const path of paths) if (disk.stat(path)) rescue.move(path);
  await holdIndex({ ...host, shielded: true }, (index) => index.checkOut(paths));
  runtime.reporter.notice(`a build changed tracked files, which were put back: ${listSome(paths.map(fromRaw))}`);
  if (rescue.report) runtime.reporter.notice(rescue.report);
}

/** Runs a build, and puts back the tracked files that it rewrites: they would look like the user's edits. */
export async function keepTracked(
  context: TransactionContext,
  entries: IndexEntry[],
  build: () => Promise<void>,
): Promise<void> {
  const alreadyChanged = new Set(await changedFiles(context, entries));
  try {
    await build();
  } finally {
    const rewritten = (await changedFiles(context, entries)).filter((path) => !alreadyChanged.has(path));
    if (rewritten.length > 0) await putBack(context, rewritten);
  }
}
