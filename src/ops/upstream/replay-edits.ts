import { inUpstreamLineEnds } from '../../content/line-ends.js';
import { checkUpstreamPlaces, pathMapOf } from '../../content/path-map.js';
import { driverOf, isActiveDriver, readAttributes } from '../../git/host/attributes.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { mergeFavouring } from '../../git/plumbing/merge-trees.js';
import type { Placed } from '../../git/plumbing/placed.js';
import { editTree, entryAt, isRegular, listFiles, MODE, parseCommit, type TreeEdit } from '../../git/plumbing/trees.js';
import type { CommitDraft } from '../../git/plumbing/upstream-commits.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { fetchOwnTrees } from '../../plan/observe/pristine.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { EspalierError } from '../../support/errors.js';
import { ancestors, fromRaw, type RawPath, toRaw } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import type { Session } from '../session.js';
import type { EditCommit } from './find-edits.js';
import { findEdits, sinceLastManualUpgrade } from './find-edits.js';
import { findHiddenFiles } from './hidden-files.js';
import type { Series } from './own-text.js';

/**
 * Leaves out the edits to files that a git filter has rewritten. What it stores, such as an LFS pointer or encrypted
 * text, means nothing upstream.
 */
async function withoutFilteredEdits(session: Session, name: string, pristine: string, edited: Placed): Promise<string> {
  const { host, scratchRepo, runtime } = session;
  const inHost = (path: RawPath) => `${toRaw(edited.path)}/${path}`;
  const changes = await diffTrees(scratchRepo.repo, pristine, edited.tree);
  const attributes = await readAttributes(
    host,
    changes.map(({ path }) => inHost(path)),
  );
  const reverts: TreeEdit[] = [];
  for (const { path, from, to } of changes) {
    const driver = driverOf(attributes.get(inHost(path)));
    if (to && isRegular(to) && driver && (await isActiveDriver(host, driver))) reverts.push([path, from ?? null]);
  }
  if (reverts.length === 0) return edited.tree;
  const problem = `a git filter has rewritten what is stored of ${listSome(
    reverts.map(([path]) => fromRaw(path)),
    20,
  )}`;
  const hint = `To send such a file, give it "-filter" in .gitattributes, run "git add --renormalize" on it, and commit.`;
  if (reverts.length === changes.length)
    throw new EspalierError('no-edits', `${name} has no edits that can be sent: ${problem}`, [hint]);
  runtime.reporter.notice(`${problem}, and that is left out. ${hint}`);
  return editTree(scratchRepo, edited.tree, reverts);
}

/**
 * Leaves out the user's files that would replace a file of upstream's which the package's filter hides. That is right
 * for one that came with an adopted copy, since it is the host's own. One that an edit added is an error.
 */
async function withoutHiddenFiles(
  session: Session,
  name: string,
  entry: LockEntry,
  { edited, edits }: { edited: string; edits: EditCommit[] },
): Promise<string> {
  const { scratchRepo } = session;
  const hidden = (await findHiddenFiles(session, name, entry, edited)).map(({ path }) => path);
  const rest = await editTree(
    scratchRepo,
    edited,
    hidden.map((path) => [path, null]),
  );
  if (rest === entry.tree && hidden.length === 0)
    throw new EspalierError('no-edits', `${name} differs from upstream only in its line ends`);
  if (hidden.length === 0) return rest;
  const oldest = edits.find(({ isBeforeAdoption }) => !isBeforeAdoption)?.before ?? edited;
  const wereThere = await Promise.all(hidden.map((path) => entryAt(scratchRepo, oldest, path)));
  const problem = `your new file ${listSome(hidden.map(fromRaw))} would replace one of upstream's that the filters leave out`;
  if (rest === entry.tree || !wereThere.every(Boolean))
    throw new EspalierError('edit-hidden', problem, [
      "Rename yours, or let the filters take upstream's and merge the two.",
    ]);
  session.runtime.reporter.notice(`${problem}, and is not sent`);
  return rest;
}

/** A package's local edits as a series of its trees on top of the pristine one, each with the commit that made it. */
export async function replayEdits(session: Session, name: string, entry: LockEntry): Promise<CommitDraft[]> {
  const { scratchRepo, head } = session;
  const found = (await observePackages(session)).installed.get(name);
  const committed = found?.standing.committed;
  if (!committed || !found.tree || !head.commit || !hasLocalEdits(found))
    throw new EspalierError('no-edits', `${name} has no committed local edits`, [
      'Edit its files, and commit them first.',
    ]);
  insistOnWhole(await session.pristine.find(name, entry, { reach: 'upstream' }));
  const unfiltered = await withoutFilteredEdits(session, name, entry.tree, { path: committed.path, tree: found.tree });
  const withUpstreamLineEnds = (tree: string) => inUpstreamLineEnds(scratchRepo, entry.tree, tree);
  const edits = await findEdits(session, name, head.commit, { ...entry, path: committed.path });
  await fetchOwnTrees(session, [committed.tree, ...edits.flatMap(({ before, after }) => [before, after])]);
  const final = await withoutHiddenFiles(session, name, entry, {
    edited: await withUpstreamLineEnds(unfiltered),
    edits,
  });
  const edited = new Set((await diffTrees(scratchRepo.repo, entry.tree, final)).map(({ path }) => path));
  const drafts: CommitDraft[] = [];
  let tree = entry.tree;
  for (const { id, ...sides } of await sinceLastManualUpgrade(session, entry, edits)) {
    const before = await withUpstreamLineEnds(sides.before);
    const after = await withUpstreamLineEnds(sides.after);
    const merged =
      before === tree
        ? after
        : await mergeFavouring(scratchRepo, { base: before, ours: tree, theirs: after }, 'theirs');
    // Edits that upstream has taken in, or that were undone, are not sent.
    const changes = (await diffTrees(scratchRepo.repo, tree, merged)).filter(({ path }) => edited.has(path));
    if (changes.length === 0) continue;
    tree = await editTree(
      scratchRepo,
      tree,
      changes.map(({ path, to }): TreeEdit => [path, to ?? null]),
    );
    const content = await scratchRepo.read(id);
    drafts.push({ tree, message: parseCommit(content).message, header: content.toString().split('\n\n', 1)[0] });
  }
  if (tree === final) return drafts;
  // One more commit holds what no single commit accounts for, such as the resolution of a conflict.
  const message = drafts.length > 0 ? 'Adapt the changes to this version\n' : `Local changes to ${name}\n`;
  return [...drafts, { tree: final, message }];
}

/** The same series as trees of upstream, mapped back through `subdir` and the filters. `root` is upstream's tree. */
export async function onUpstream(
  { scratchRepo }: Session,
  { entry, drafts }: Series,
  root: string,
): Promise<CommitDraft[]> {
  const map = pathMapOf(entry);
  const mapped: CommitDraft[] = [];
  for (const draft of drafts) {
    // Only a mapping can give two files one place.
    if (entry.files) checkUpstreamPlaces(await listFiles(scratchRepo, draft.tree), map);
    const edits: TreeEdit[] = [];
    for (const { path: own, to } of await diffTrees(scratchRepo.repo, entry.tree, draft.tree)) {
      edits.push([map.toUpstream(own), to ?? null]);
    }
    for (const folder of new Set(edits.flatMap(([path]) => ancestors(path)))) {
      if ((await entryAt(scratchRepo, root, folder))?.mode !== MODE.gitlink) continue;
      throw new EspalierError(
        'edit-in-submodule',
        `the edits reach into ${fromRaw(folder)}, which is a submodule upstream`,
        ['Send those to its own repository; "espalier diff" prints them.'],
      );
    }
    mapped.push({ ...draft, tree: await editTree(scratchRepo, root, edits) });
  }
  return mapped;
}
