import { readFileSync } from 'node:fs';
import { stampOf } from '../../build/outputs.js';
import { type Host, readHead } from '../../git/host/host.js';
import { listIndex, listStatus } from '../../git/host/index-file.js';
import { objectId } from '../../git/plumbing/scratch-repo.js';
import { scopeOf } from '../../plan/step.js';
import { lstatIfPresent } from '../../support/files.js';
import { onDisk, type RawPath, toRaw } from '../../support/paths.js';
import { readStateFile } from '../state-files.js';
import type { TransactionSpec } from '../transaction-spec.js';

/** HEAD, the index and the uncommitted files, as a text to compare. Ignored files are not part of it. */
export async function fingerprintOf(host: Host, { files, steps }: TransactionSpec): Promise<string> {
  const [head, index, status] = await Promise.all([readHead(host), listIndex(host), listStatus(host)]);
  // An undo may write these and the packages' files again, so their times say nothing.
  const contents = new Map(files.map(({ path }) => [toRaw(path), readStateFile(host, path)]));
  const scope = scopeOf(steps);
  const markOf = (path: RawPath) => {
    const file = onDisk(host.root, path);
    const isRewritten = scope.contains(path) && lstatIfPresent(file)?.isFile();
    return isRewritten ? objectId('blob', readFileSync(file)) : stampOf(host, path);
  };
  const uncommitted = status.map(({ state, path }) => [state, path, contents.has(path) || markOf(path)]);
  return JSON.stringify([head, index.map(({ mode, id, path }) => [mode, id, path]), uncommitted, [...contents]]);
}
