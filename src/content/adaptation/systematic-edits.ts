import { lineHunks } from '../../git/plumbing/line-hunks.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { readFiles } from '../../git/plumbing/trees.js';
import { present } from '../../support/invariants.js';
import { isLicenceText } from '../../support/legal-files.js';
import type { RawPath } from '../../support/paths.js';
import { isBinary } from '../../support/text.js';
import { pairWithOriginals } from '../find-renames.js';
import type { ChangedLine } from './changed-lines.js';
import { changedLines } from './changed-lines.js';
import type { CopyText, SystematicEdit } from './infer-rules.js';
import { inferRules, repeatedChanges } from './infer-rules.js';
import { linesOf } from './merge-lines.js';

/** The edits that were made all over a copy. `sourceOf` gives the path of one of `base`'s files as rules name it. */
export async function findSystematicEdits(
  scratchRepo: ScratchRepo,
  { base, ours }: { base: string; ours: string },
  sourceOf: (path: RawPath) => string,
): Promise<SystematicEdit[]> {
  const files = (await pairWithOriginals(scratchRepo, base, ours))
    .map(({ original, file }) => ({ id: file.id, original: original.id, source: sourceOf(original.path) }))
    .filter(({ source }) => !isLicenceText(source));
  const edited: (typeof files)[number][] = [];
  const differing = files.filter(({ id, original }) => id !== original);
  for await (const [file, content] of readFiles(scratchRepo, differing)) if (!isBinary(content)) edited.push(file);
  const pairs = edited.map(({ id, original }) => ({ from: original, to: id }));
  const hunksByFile = await lineHunks(scratchRepo, pairs, { ignoreSpace: true });

  const changes: ChangedLine[][] = [];
  const copy: CopyText[] = [];
  for (const [index, { id, original, source }] of edited.entries()) {
    const hunks = present(hunksByFile[index], "a file's hunks");
    const lines = linesOf(await scratchRepo.read(id));
    changes.push(changedLines(source, linesOf(await scratchRepo.read(original)), lines, hunks));
    const starts = [0, ...hunks.map(({ to }) => to.end)];
    copy.push({
      source,
      kept: starts.flatMap((start, next) => lines.slice(start, hunks[next]?.to.start)).join(''),
      edited: hunks.flatMap(({ to }) => lines.slice(to.start, to.end)).join(''),
    });
  }
  // Most copies have no change twice, and their other files need not be read.
  if (repeatedChanges(changes.flat()).length === 0) return [];
  const unedited = files.filter(({ id, original }) => id === original);
  for await (const [{ source }, content] of readFiles(scratchRepo, unedited))
    if (!isBinary(content)) copy.push({ source, kept: content.toString('latin1'), edited: '' });
  return inferRules(changes.flat(), copy);
}
