import { writeFileSync } from 'node:fs';
import { git, runGit, withConfig, withEnv } from './run-git.js';
import type { ScratchRepo } from './scratch-repo.js';

/**
 * A patch that `git apply -R` turns back into exactly `from`, with binary files, renames, modes and links.
 * With `allBinary` every file is encoded, so that the patch is plain ASCII.
 */
export async function exactPatch(scratchRepo: ScratchRepo, from: string, to: string, { allBinary = false } = {}) {
  const attributes = scratchRepo.scratchPath();
  writeFileSync(attributes, allBinary ? '* -diff\n' : '');
  const settings = [`core.attributesFile=${attributes}`, 'core.quotePath=true', 'diff.suppressBlankEmpty=false'];
  const options = ['-r', '-p', '--binary', '--full-index', '-M', '--no-color', '--no-ext-diff', '--no-textconv'];
  return (await runGit(withConfig(scratchRepo.repo, settings), ['diff-tree', ...options, from, to])).stdout;
}

/** The tree that undoing a patch gives, or `undefined` if the patch does not fit. */
export async function reversePatch(scratchRepo: ScratchRepo, tree: string, patch: Buffer): Promise<string | undefined> {
  const settings = ['core.ignoreCase=false', 'apply.ignoreWhitespace=no'];
  const repo = withConfig(withEnv(scratchRepo.repo, { GIT_INDEX_FILE: scratchRepo.scratchPath() }), settings);
  const failures = { accept: [1, 128] };
  if ((await runGit(repo, ['read-tree', tree], failures)).code !== 0) return undefined;
  const applied = await runGit(repo, ['apply', '-R', '--cached', '--whitespace=nowarn'], { ...failures, input: patch });
  if (applied.code !== 0) return undefined;
  return (await git(repo, ['write-tree'], failures)) || undefined;
}
