import { posix } from 'node:path';
import ignore from 'ignore';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { type FileEntry, isRegular, listFiles } from '../../git/plumbing/trees.js';
import { fromRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { PlanContext } from '../context.js';
import type { Step } from '../step.js';

/** The files that a package's own attributes leave out of `git archive`, or rewrite in it. Dot files aside. */
async function findExportRules(scratchRepo: ScratchRepo, files: FileEntry[]): Promise<string[]> {
  const paths = files.map(({ path }) => fromRaw(path)).filter((path) => !/(^|\/)\./.test(path));
  const affected = new Set<string>();
  for (const file of files.filter((each) => isRegular(each) && posix.basename(each.path) === '.gitattributes')) {
    const text = (await scratchRepo.read(file.id)).toString();
    const patterns = [...text.matchAll(/^\s*([^\s#]\S*)(?=.*\sexport-(?:ignore|subst)\b)/gm)].map(([line]) =>
      line.trim(),
    );
    if (patterns.length === 0) continue;
    const rules = ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns);
    const folder = fromRaw(file.path).replace(/\.gitattributes$/, '');
    for (const path of paths)
      if (path.startsWith(folder) && rules.ignores(path.slice(folder.length))) affected.add(path);
  }
  return [...affected];
}

/** Warns of what a package brings that does harm in the host's archives. */
export async function warnOfExportRules(
  { scratchRepo, warn }: PlanContext,
  { change, before: { committed }, result }: Step,
): Promise<void> {
  if (!result || result.tree === committed?.tree) return;
  const files = await listFiles(scratchRepo, result.tree);
  const exported = await findExportRules(scratchRepo, files);
  // Said once, when the rules arrive.
  if (
    exported.length === 0 ||
    (committed && (await findExportRules(scratchRepo, await listFiles(scratchRepo, committed.tree))).length > 0)
  )
    return;
  const message = `its export-ignore or export-subst attributes make your own "git archive" omit or rewrite ${listSome(exported)}; to stop that, drop its rules with "exclude: [.gitattributes]"`;
  warn({ code: 'export-attributes', package: change.name, message });
}
