import { writeFileSync } from 'node:fs';
import { present } from '../../support/invariants.js';
import type { RawPath } from '../../support/paths.js';
import { diffTrees } from './diff-trees.js';
import { git, quotePath, runGit, withConfig, withEnv } from './run-git.js';
import type { ScratchRepo } from './scratch-repo.js';
import type { Entry, TreeEdit } from './trees.js';
import { editTree, isRegular } from './trees.js';

/*
 * The patch file of an edited package. Undoing it gives the pristine tree back. It holds content only for files that both trees have, as git's
 * own diff. Before that comes a line for each other file, which git skips:
 *
 *   deleted MODE ID "PATH"
 *   added "PATH"
 */

const LISTED = /^(?:deleted (\d{6}) ([0-9a-f]{40})|added) "(.+)"\r?$/gm;
const FIRST_DIFF = /^diff --git /m;

function unquoted(path: string): RawPath {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
}

/** `renames` has old paths by new ones. With `allBinary` every file is encoded, so that the patch is plain ASCII. */
export async function makePatch(
  scratchRepo: ScratchRepo,
  { from, to, renames, allBinary }: { from: string; to: string; renames: Map<RawPath, RawPath>; allBinary: boolean },
): Promise<Buffer> {
  const renamed = new Set([...renames].flat());
  const deleted: [RawPath, Entry][] = [];
  const added: RawPath[] = [];
  for (const { path, from: old, to: now } of await diffTrees(scratchRepo.repo, from, to)) {
    const isEdit = old && now && isRegular(old) === isRegular(now) && (await scratchRepo.info(old.id));
    if (isEdit || renamed.has(path)) continue;
    if (old) deleted.push([path, old]);
    if (now) added.push(path);
  }
  const list = [
    ...deleted.map(([path, { mode, id }]) => `deleted ${mode} ${id} ${quotePath(path)}\n`),
    ...added.map((path) => `added ${quotePath(path)}\n`),
  ];
  const without = (tree: string, paths: RawPath[]) =>
    editTree(
      scratchRepo,
      tree,
      paths.map((path) => [path, null]),
    );
  const trees = [
    await without(
      from,
      deleted.map(([path]) => path),
    ),
    await without(to, added),
  ];
  const attributes = scratchRepo.scratchPath();
  writeFileSync(attributes, allBinary ? '* -diff\n' : '');
  const settings = [`core.attributesFile=${attributes}`, 'core.quotePath=true', 'diff.suppressBlankEmpty=false'];
  // Only renamed files are left on one side, so git may pair them however little it finds in common.
  const options = ['-r', '-p', '--binary', '--full-index', '-M1%', '--no-color', '--no-ext-diff', '--no-textconv'];
  const { stdout } = await runGit(withConfig(scratchRepo.repo, settings), ['diff-tree', ...options, ...trees]);
  return Buffer.concat([Buffer.from(list.join('')), stdout]);
}

async function applyInReverse(scratchRepo: ScratchRepo, tree: string, patch: Buffer): Promise<string | undefined> {
  const settings = ['core.ignoreCase=false', 'apply.ignoreWhitespace=no'];
  const repo = withConfig(withEnv(scratchRepo.repo, { GIT_INDEX_FILE: scratchRepo.scratchPath() }), settings);
  const failures = { accept: [1, 128] };
  if ((await runGit(repo, ['read-tree', tree], failures)).code !== 0) return undefined;
  const applied = await runGit(repo, ['apply', '-R', '--cached', '--whitespace=nowarn'], { ...failures, input: patch });
  if (applied.code !== 0) return undefined;
  return (await git(repo, ['write-tree'], failures)) || undefined;
}

/** The tree that undoing a patch gives, or `undefined` if the patch does not fit. Deleted files' blobs may be missing. */
export async function undoPatch(scratchRepo: ScratchRepo, tree: string, patch: Buffer): Promise<string | undefined> {
  const [list = '', diff] = patch.toString('latin1').split(FIRST_DIFF, 2);
  const listed = [...list.matchAll(LISTED)].map(
    ([, mode, id, path]): TreeEdit => [unquoted(present(path, 'a listed path')), mode && id ? { mode, id } : null],
  );
  const kept = await editTree(
    scratchRepo,
    tree,
    listed.filter(([, entry]) => !entry),
  );
  const reverted = diff === undefined ? kept : await applyInReverse(scratchRepo, kept, patch);
  if (reverted === undefined) return undefined;
  return editTree(
    scratchRepo,
    reverted,
    listed.filter(([, entry]) => entry),
  );
}
