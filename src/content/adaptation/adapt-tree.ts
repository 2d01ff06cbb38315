import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { editTree, isRegular, listFiles, MODE, readFiles } from '../../git/plumbing/trees.js';
import type { ReplaceRule } from '../../state/replace-rule.js';
import type { RawPath } from '../../support/paths.js';
import { Replacer } from './replace-text.js';

/** A package's tree after `replace`, and each rule's number of matches. `sourceOf` gives a file's path as rules name it. */
export async function replaceInTree(
  scratchRepo: ScratchRepo,
  tree: string,
  rules: ReplaceRule[],
  sourceOf: (path: RawPath) => string,
): Promise<{ tree: string; counts: number[] }> {
  const replacer = new Replacer(rules);
  const files = (await listFiles(scratchRepo, tree))
    .filter(isRegular)
    .map((file) => ({ ...file, source: sourceOf(file.path) }))
    .filter(({ source }) => replacer.appliesTo(source));
  const edits: TreeEdit[] = [];
  for await (const [{ path, mode, source }, content] of readFiles(scratchRepo, files)) {
    const rewritten = replacer.rewrite(source, content);
    if (rewritten !== content) edits.push([path, { mode, id: scratchRepo.write('blob', rewritten) }]);
  }
  return { tree: await editTree(scratchRepo, tree, edits), counts: replacer.counts };
}

/** The tree as Windows holds it: no file is executable, and a link is a file that holds its target's path. */
export async function withPlainFiles(scratchRepo: ScratchRepo, tree: string): Promise<string> {
  const special = (await listFiles(scratchRepo, tree)).filter(({ mode }) => mode !== MODE.file);
  const edits = special.map(({ path, id }): TreeEdit => [path, { mode: MODE.file, id }]);
  return editTree(scratchRepo, tree, edits);
}
