import { inUpstreamLineEnds } from '../../content/line-ends.js';
import { inUpstreamLayout, pathMapOf } from '../../content/path-map.js';
import { type DiffStats, diffStats, formatDiff } from '../../git/plumbing/diff-trees.js';
import { editTree } from '../../git/plumbing/trees.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { fetchOwnTrees, fetchPristine } from '../../plan/observe/pristine.js';
import { observePackages } from '../../plan/observe/recognise-moves.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { forEachPackage } from '../../support/runtime.js';
import { readProjectBeforeApply } from '../change/unfinished-apply.js';
import type { CommonOptions } from '../options.js';
import { type Frontend, inSession, inWorkspace } from '../session.js';
import { findHiddenFiles } from '../upstream/hidden-files.js';

export interface PackageDiff {
  name: string;
  entry: LockEntry;
  stats: DiffStats | undefined;
  /** The patch, or with `stat` its summary. Its paths are upstream's. */
  text: Buffer;
}

/** The committed edits of each edited package, against its pristine version. */
export function diff(
  options: CommonOptions & Frontend & { targets?: string[]; stat?: boolean },
): Promise<PackageDiff[]> {
  return inWorkspace(options, async (workspace) => {
    const { project } = await readProjectBeforeApply(workspace);
    return inSession(workspace, project, async (session) => {
      const { scratchRepo, runtime } = session;
      const targets = expandTargets(options.targets, project);
      const { installed } = await observePackages(session);
      const edited = [...installed].flatMap(([name, found]) =>
        found.committed && hasLocalEdits(found) && (targets?.has(name) ?? true)
          ? { name, entry: found.entry, tree: found.committed.tree }
          : [],
      );
      await fetchOwnTrees(
        session,
        edited.map(({ tree }) => tree),
      );
      return forEachPackage(runtime, 'Comparing', edited, async ({ name, entry, tree }) => {
        await fetchPristine(session, name, entry);
        const map = pathMapOf(entry);
        const own = await inUpstreamLineEnds(scratchRepo, entry.tree, tree);
        // A patch that adds a file which upstream has would not apply there.
        const hidden = await findHiddenFiles(session, name, entry, own);
        const pristine = await inUpstreamLayout(scratchRepo, entry.tree, map);
        const from = await editTree(
          scratchRepo,
          pristine,
          hidden.map(({ upstream }) => [upstream.path, upstream]),
        );
        const to = await inUpstreamLayout(scratchRepo, own, map);
        const [[stats], text] = await Promise.all([
          diffStats(scratchRepo.repo, [[from, to]]),
          formatDiff(scratchRepo.repo, from, to, options.stat ? 'stat' : 'patch'),
        ]);
        return { name, entry, stats, text };
      });
    });
  });
}
