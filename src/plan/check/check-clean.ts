import { type IndexEdit, type IndexFile, listIndex } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { filesOf, sameFile } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import { type FileEntry, MODE } from '../../git/plumbing/trees.js';
import type { ErrorCode } from '../../support/codes.js';
import { EspalierError } from '../../support/errors.js';
import { findTwins } from '../../support/file-names.js';
import { isReadOnly } from '../../support/files.js';
import { ancestors, fromRaw, onDisk, type RawPath, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { filesBefore, type Step, scopeOf, touchesFiles } from '../step.js';

function refuse(code: ErrorCode, problem: string, paths: RawPath[], hint: string): void {
  if (paths.length > 0)
    throw new EspalierError(code, `${problem}: ${listSome([...new Set(paths)].map(fromRaw), 10)}`, [hint]);
}

/** Git's own checkout overwrites ignored files without a word, so the check is made here. */
function findOverwrites(root: string, before: Map<RawPath, FileEntry>, after: Map<RawPath, FileEntry>): RawPath[] {
  const disk = new WorkTree(root);
  const spell = disk.speller(before.keys());
  return [...after.keys()]
    .filter((path) => !before.has(path) && !disk.isInNewFolder(path))
    .flatMap((path) => [disk.obstacle(path) ?? [], disk.list(path)].flat())
    .filter((found) => !before.has(spell(found)));
}

/** The groups of paths that are one file on this disk, since it ignores case or normalises names. */
function findSharedFiles(root: string, paths: RawPath[]): RawPath[][] {
  const disk = new WorkTree(root);
  return findTwins(paths)
    .map((twins) => twins.filter((path) => twins.some((other) => other !== path && disk.areOne(path, other))))
    .filter((names) => names.length > 0);
}

/** Git's checkout only warns of a file that it cannot remove, and goes on. */
function findReadOnlyFolders(root: string, paths: RawPath[]): RawPath[] {
  const folders = new Set(paths.flatMap((path) => ancestors(path).at(-1) ?? []));
  return [...folders].filter((folder) => isReadOnly(onDisk(root, folder)));
}

function refuseUncommitted(steps: Step[], paths: RawPath[]): void {
  const discarded = scopeOf(
    steps.filter(({ change }) => !change.to || (change.action === 'reinstall' && !change.restore)),
  );
  const hint = paths.some((path) => discarded.contains(path))
    ? 'This command drops local edits. Commit them to keep them in the history, or stash or discard them.'
    : 'Commit them, and they are merged as local edits; or stash or discard them.';
  refuse('uncommitted-changes', 'there are uncommitted changes in packages that would change', paths, hint);
}

export interface Readiness {
  /** Puts back the entries that were changed in `index`. */
  undoEdits: IndexEdit[];
  /** Files that are unchanged, but that git would refuse to replace, or to write under another spelling. */
  obstructing: RawPath[];
  /** Tracked files that stay, but that are one on disk with a file that is replaced, and so may go with it. */
  bystanders: RawPath[];
  /** The files that the checkout removes or overwrites, and those that it writes. */
  replaced: RawPath[];
  written: FileEntry[];
  sparse: boolean;
}

/**
 * Refuses uncommitted work that the steps would touch, and readies `index`, a copy of the user's, for
 * the checkout. A folder that the user moved or deleted whole is not uncommitted work. `stateFiles`
 * are the paths of the manifest and the like, whose entries are replaced later.
 */
export async function checkClean(
  index: IndexFile,
  scratchRepo: ScratchRepo,
  allSteps: Step[],
  stateFiles: string[],
): Promise<Readiness> {
  const steps = allSteps.filter(touchesFiles);
  const [entries, committed, before, after] = await Promise.all([
    listIndex(index.host),
    filesOf(
      scratchRepo,
      steps.map((step) => step.before.committed),
    ),
    filesOf(scratchRepo, steps.map(filesBefore)),
    filesOf(
      scratchRepo,
      steps.map((step) => step.result),
    ),
  ]);
  for (const { before: standing, result } of steps)
    if (standing.kind === 'submodule' && result)
      committed.set(toRaw(result.path), { path: toRaw(result.path), mode: MODE.gitlink, id: standing.id });
  const unmerged = entries.filter(({ stage }) => stage > 0).map(({ path }) => path);
  refuse(
    'unmerged-files',
    'the index has unresolved conflicts',
    unmerged,
    'Resolve them and "git add" the files first.',
  );

  const scope = scopeOf(steps);
  const indexed = new Map(entries.filter(({ path }) => scope.contains(path)).map((entry) => [entry.path, entry]));
  const paths = [...new Set([...indexed.keys(), ...committed.keys(), ...before.keys()])];
  const adjusted = paths.filter((path) => !sameFile(indexed.get(path), before.get(path)));
  const staged = adjusted.filter((path) => !sameFile(indexed.get(path), committed.get(path)));
  refuseUncommitted(steps, staged);

  await index.edit([
    ...adjusted.filter((path) => !before.has(path)).map((path) => ({ path })),
    ...adjusted.flatMap((path) => before.get(path) ?? []),
  ]);
  const tracked = [...before.values()].map((file) => ({
    stage: 0,
    skipped: false,
    unwatched: false,
    ...indexed.get(file.path),
    ...file,
  }));
  const { modified, missing, falselyModified } = await index.compareFiles(tracked);
  const shared = findSharedFiles(index.host.root, [...entries.map(({ path }) => path), ...after.keys()]);
  // Such a file can hold the content of only one of its names. The others look modified.
  const isUnedited = (path: RawPath) => before.has(path) && !modified.includes(path);
  const uneditedNames = new Set(shared.filter((names) => names.some(isUnedited)).flat());
  refuseUncommitted(steps, [...modified.filter((path) => !uneditedNames.has(path)), ...missing]);
  const differs = (path: RawPath) => !sameFile(before.get(path), after.get(path));
  const disturbed = shared.filter((names) => names.some((path) => before.has(path) && differs(path))).flat();
  const replaced = [...before.values()]
    .filter(({ path, mode }) => differs(path) && mode !== MODE.gitlink)
    .map(({ path }) => path);
  const written = [...after.values()].filter(({ path }) => differs(path));
  refuse(
    'read-only',
    'you may not write to folders whose files would change',
    findReadOnlyFolders(index.host.root, [...replaced, ...written.map(({ path }) => path)]),
    'Make them writable, with "chmod u+w".',
  );
  refuse(
    'would-overwrite',
    'untracked or ignored files would be overwritten',
    findOverwrites(index.host.root, before, after),
    'Move them out of the way.',
  );

  const states = stateFiles.map(toRaw).map((path) => entries.find((entry) => entry.path === path) ?? { path });
  return {
    undoEdits: [...adjusted.map((path) => indexed.get(path) ?? { path }), ...states],
    obstructing: [...falselyModified, ...disturbed].filter((path) => before.has(path) && differs(path)),
    bystanders: disturbed.filter((path) => !differs(path) && !entries.find((entry) => entry.path === path)?.skipped),
    replaced,
    written,
    sparse: entries.some(({ skipped }) => skipped),
  };
}
