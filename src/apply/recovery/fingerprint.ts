import { stampOf } from '../../build/outputs.js';
import { type Host, readHead } from '../../git/host/host.js';
import { listIndex, listStatus } from '../../git/host/index-file.js';
import { toRaw } from '../../support/paths.js';
import { readStateFile } from '../state-files.js';
import type { TransactionSpec } from '../transaction-spec.js';

/** HEAD, the index and the uncommitted files, as a text to compare. Ignored files are not part of it. */
export async function fingerprintOf(host: Host, { files }: TransactionSpec): Promise<string> {
  const [head, index, status] = await Promise.all([readHead(host), listIndex(host), listStatus(host)]);
  // An undo writes these again, so their times say nothing.
  const contents = new Map(files.map(({ path }) => [toRaw(path), readStateFile(host, path)]));
  const uncommitted = status.map(({ state, path }) => [state, path, contents.has(path) || stampOf(host, path)]);
  return JSON.stringify([head, index.map(({ mode, id, path }) => [mode, id, path]), uncommitted, [...contents]]);
}
