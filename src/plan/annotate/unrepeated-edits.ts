import { findSystematicEdits } from '../../content/adaptation/systematic-edits.js';
import { sourcePathsOf } from '../../content/path-map.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { isRegular, readFiles } from '../../git/plumbing/trees.js';
import { lockedPath } from '../../state/check-values.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { describeRule } from '../../state/replace-rule.js';
import { isLicenceText } from '../../support/legal-files.js';
import { fromRaw } from '../../support/paths.js';
import { isBinary, listSome, plural } from '../../support/text.js';
import type { PlanContext } from '../context.js';

/** Warns of upstream's new lines that lack an edit which the user has made everywhere else. Returns their number. */
export async function warnOfUnrepeatedEdits(
  { scratchRepo, project, warn }: PlanContext,
  { name, to }: { name: string; to: LockEntry },
  { base, ours, merged }: { base: string; ours: string; merged: string },
): Promise<number> {
  const sourceOf = sourcePathsOf(to);
  const edits = (await findSystematicEdits(scratchRepo, { base, ours }, sourceOf)).map((edit) => ({
    ...edit,
    files: [] as string[],
    lines: 0,
  }));
  if (edits.length === 0) return 0;
  const changed = (await diffTrees(scratchRepo.repo, ours, merged)).flatMap(({ path, to: file }) =>
    file && isRegular(file) && !isLicenceText(sourceOf(path)) ? { path, id: file.id } : [],
  );
  for await (const [{ path }, content] of readFiles(scratchRepo, changed)) {
    for (const edit of isBinary(content) ? [] : edits) {
      const lacking = edit.countLacking(sourceOf(path), content.toString('latin1'));
      if (lacking > 0) edit.files.push(fromRaw(path));
      edit.lines += lacking;
    }
  }
  for (const { rule, explained, files, lines } of edits.filter((edit) => edit.lines > 0))
    warn({
      code: 'edit-not-repeated',
      package: name,
      message: `an edit that you made on ${explained.length} lines is missing from ${plural(lines, 'new line')}; to make it everywhere, add this rule under "replace": ${describeRule(rule)} (see ${listSome(files)})`,
      files: files.map((file) => lockedPath(project.folder, to, file)),
    });
  return edits.reduce((total, { lines }) => total + lines, 0);
}
