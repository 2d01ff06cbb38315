import { inUpstreamLineEnds } from '../../content/line-ends.js';
import { inUpstreamLayout, pathMapOf } from '../../content/path-map.js';
import { type DiffStats, diffStats, formatDiff } from '../../git/plumbing/diff-trees.js';
import { editTree } from '../../git/plumbing/trees.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { fetchOwnTrees } from '../../plan/observe/pristine.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { fromRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { listSome } from '../../support/text.js';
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
    const { project } = await readProjectBeforeApply(workspace, options);
    return inSession(workspace, project, async (session) => {
      const { scratchRepo, runtime } = session;
      const targets = expandTargets(options.targets, project);
      const { installed } = await observePackages(session);
      const edited = [...installed].flatMap(([name, found]) =>
        found.tree && hasLocalEdits(found) && (targets?.has(name) ?? true)
          ? { name, entry: found.entry, tree: found.tree }
          : [],
      );
      await fetchOwnTrees(
        session,
        edited.map(({ tree }) => tree),
      );
      return forEachPackage(runtime, 'Comparing', edited, async ({ name, entry, tree }) => {
        const base = await session.pristine.find(name, entry, { reach: 'upstream' });
        if (base.kind === 'missing') insistOnWhole(base);
        const unavailable = base.kind === 'outline' ? base.standIns : [];
        const available = await editTree(
          scratchRepo,
          entry.tree,
          unavailable.map((path) => [path, null]),
        );
        const map = pathMapOf(entry);
        const own = await inUpstreamLineEnds(scratchRepo, available, tree);
        // A patch that adds a file which upstream has would not apply there.
        const hidden = await findHiddenFiles(session, name, entry, own);
        const pristine = await inUpstreamLayout(scratchRepo, available, map);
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
        if (unavailable.length > 0) {
          const files = listSome(unavailable.map(fromRaw), 10);
          const why = 'their content is not in the repository, and upstream cannot supply it';
          runtime.reporter.notice(
            `${name}: the diff leaves out files that you deleted, since ${why}: ${files}`,
            'warning',
          );
        }
        return { name, entry, stats, text };
      });
    });
  });
}
