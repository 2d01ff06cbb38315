import type { LogEntry } from '../../git/plumbing/history-queries.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import { findLatest } from '../../sources/latest.js';
import { versionLabel } from '../../state/lock/lock.js';
import { groupBy } from '../../support/collections.js';
import { DAY_MS } from '../../support/duration.js';
import { EspalierError } from '../../support/errors.js';
import { installedPackage, type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';

export interface UpstreamLog {
  name: string;
  from: string;
  to: string;
  commits: LogEntry[];
}

/** Upstream's commits from the locked version to the newest: its newest release, or the tip of the branch that it follows. */
export function log(
  target: string,
  options: ReadOnlyOptions & { refresh?: boolean; unstable?: boolean },
): Promise<UpstreamLog> {
  return withReadOnlySession(options, (session) => {
    const { name, spec, entry } = installedPackage(session.project, target);
    const { commit: from } = entry;
    if (!from)
      throw new EspalierError('not-git', `${name} comes from a download, which has no commits`, [
        '"espalier plan --upgrade --diff" shows what an upgrade would change.',
      ]);
    const read = async (remote: string): Promise<UpstreamLog> => {
      const upstream = session.upstreams.get(remote);
      if (!options.refresh) upstream.trustCache(DAY_MS);
      const { stable, unstable } = await findLatest(session, { ...spec, remote, otherRemotes: [] }, entry);
      const followed = options.unstable || entry.branch ? unstable : (stable ?? unstable);
      const newest = followed ?? { version: versionLabel(entry), commit: from };
      const between = await upstream.history.log(from, newest.commit ?? from);
      if (!between) {
        throw new EspalierError(
          'commit-missing',
          `upstream no longer has the locked commit ${from}, so its history was rewritten`,
          [`"espalier plan --upgrade --diff ${name}" shows what would change.`],
        );
      }
      const tags = groupBy((await upstream.refs()).tags, ([, commit]) => commit);
      const commits = between.map((item) => ({
        ...item,
        tags: tags.get(item.commit)?.map(([tag]) => tag) ?? [],
      }));
      return { name, from: versionLabel(entry), to: newest.version, commits };
    };
    return session.runtime.reporter.phase('Asking upstream', () =>
      fromFirstRemote(session, { name, remotes: [spec.remote, ...spec.otherRemotes] }, read),
    );
  });
}
