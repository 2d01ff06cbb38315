import { isUnknownUpstream, releasesOf } from '../../adopt/entry-for.js';
import { upstreamTree } from '../../content/build-content.js';
import { originOf } from '../../sources/origin.js';
import { firstRemote } from '../../sources/source.js';
import { type LockEntry, pinOf, versionLabel } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import { effectiveSpec } from '../read-only.js';
import type { Session } from '../session.js';

/** How a locked entry differs from what its upstream has, if it does. */
async function checkRemote(session: Session, name: string, entry: LockEntry): Promise<string | undefined> {
  const quiet = { ...session, warn: () => {} };
  const origin = originOf(name, entry, session.project.manifest.packages.get(name));
  await session.sources[entry.method].fetchAgain?.(quiet, pinOf(entry), origin);
  const tree = await upstreamTree(quiet, entry, origin);
  if (tree !== entry.tree)
    return `the lock names the tree ${entry.tree}, but upstream's ${versionLabel(entry)} gives ${tree}`;
  if (!entry.commit) return undefined;
  const spec = {
    ...effectiveSpec(session.project, name),
    remote: firstRemote(origin),
    otherRemotes: origin.remotes.slice(1),
  };
  const { refs, upstream } = await releasesOf(quiet, spec);
  const tagged = entry.untagged ? undefined : refs.tags.get(entry.version ?? '');
  if (tagged)
    return tagged === entry.commit
      ? undefined
      : `upstream's tag ${entry.version} is the commit ${tagged}, not the locked ${entry.commit}`;
  // A forge hands out the commits of any fork through the original's address.
  // The first remote is asked on its own, since `isUnknownUpstream` passes a commit when no history can be had.
  const isUpstreamCommit =
    entry.ref?.includes('/') ||
    (await upstream.history.has(entry.commit)) ||
    !(await isUnknownUpstream(quiet, spec, entry.commit));
  return isUpstreamCommit ? undefined : `the commit ${entry.commit} is on no branch or tag of upstream`;
}

/** Warns of each locked entry that differs from its upstream, or whose upstream cannot be asked. */
export async function checkUpstreams(session: Session): Promise<void> {
  const { runtime, project, warn } = session;
  const packages = [...project.lock].map(([name, entry]) => ({ name, entry }));
  await forEachPackage(runtime, 'Asking upstreams', packages, async ({ name, entry }) => {
    const problem = await orFailure(checkRemote(session, name, entry));
    if (problem instanceof EspalierError)
      warn({ code: problem.code, package: name, message: [`${problem.message}.`, ...problem.hints].join(' ') });
    else if (problem) warn({ code: 'upstream-differs', package: name, message: problem });
  });
}
