import { type DiffStats, diffStats, formatDiff } from '../git/diff-trees.js';
import { hasLocalEdits } from '../plan/plan-changes.js';
import { expandTargets } from '../resolve/expand-targets.js';
import { inUpstreamLayout, pathMapOf } from '../sources/path-map.js';
import type { LockEntry } from '../state/lock.js';
import { forEachPackage } from '../support/runtime.js';
import type { CommonOptions } from './options.js';
import { readSettledProject } from './plan.js';
import { fetchOwnTrees, fetchPristine } from './pristine.js';
import { observePackages } from './recognise-moves.js';
import { type Frontend, inSession, inWorkspace } from './session.js';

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
    const { project } = await readSettledProject(workspace);
    return inSession(workspace, project, async (session) => {
      const { bench, runtime } = session;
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
        const [from, to] = [
          await inUpstreamLayout(bench, entry.tree, pathMapOf(entry)),
          await inUpstreamLayout(bench, tree, pathMapOf(entry)),
        ];
        const [[stats], text] = await Promise.all([
          diffStats(bench.repo, [[from, to]]),
          formatDiff(bench.repo, from, to, options.stat ? 'stat' : 'patch'),
        ]);
        return { name, entry, stats, text };
      });
    });
  });
}
