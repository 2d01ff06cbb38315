import { isUnknownUpstream, releasesOf } from '../../adopt/entry-for.js';
import { upstreamTree } from '../../content/build-content.js';
import { originOf } from '../../sources/origin.js';
import { type LockEntry, pinOf, versionLabel } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import { effectiveSpec } from '../read-only.js';
import type { Session } from '../session.js';

/** What is wrong with a locked entry in the eyes of its upstream, if anything. */
async function checkRemote(session: Session, name: string, entry: LockEntry): Promise<string | undefined> {
  const quiet = { ...session, warn: () => {} };
  const origin = originOf(name, entry, session.project.manifest.packages.get(name));
  await session.sources[entry.method].fetchAgain?.(quiet, pinOf(entry), origin);
  const tree = await upstreamTree(quiet, entry, origin);
  if (tree !== entry.tree)
    return `the lock names the tree ${entry.tree}, but upstream's ${versionLabel(entry)} gives ${tree}`;
  if (!entry.commit) return undefined;
  const [remote = '', ...otherRemotes] = origin.remotes;
  const spec = { ...effectiveSpec(session.project, name), remote, otherRemotes };
  const { refs, upstream } = await releasesOf(quiet, spec);
  const tagged = entry.untagged ? undefined : refs.tags.get(entry.version ?? '');
  if (tagged)
    return tagged === entry.commit
      ? undefined
      : `upstream's tag ${entry.version} is the commit ${tagged}, not the locked ${entry.commit}`;
  // A forge hands out the commits of any fork through the original's address.
  // The first remote is asked on its own, since `isUnknownUpstream` passes a commit when no history can be had.
  const owned =
    entry.ref?.includes('/') ||
    (await upstream.history.has(entry.commit)) ||
    !(await isUnknownUpstream(quiet, spec, entry.commit));
  return owned ? undefined : `the commit ${entry.commit} is on no branch or tag of upstream`;
}

/** Warns of each locked entry that upstream does not bear out, or cannot be asked about. */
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
