/* What to ask OSV about each component. */

import type { Upstream } from '../../git/remote/upstream.js';
import type { OsvQuery } from '../../review/osv.js';
import { fromFirstRemote } from '../../sources/first-remote.js';
import { openReleases } from '../../sources/git/releases.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { Release } from '../../versions/parse-tag.js';
import { parseTag, parseTagWithPattern } from '../../versions/parse-tag.js';
import type { Version } from '../../versions/version.js';
import type { Session } from '../session.js';
import type { SubmoduleComponent } from './components.js';
import { releaseOfDownload } from './upstream-files.js';

export interface EarlierRelease {
  tag: string;
  commit: string;
  upstream: Upstream;
}

export interface Questions {
  /** The query about the exact version. Absent where OSV has no name for it. */
  query?: OsvQuery;
  /** For a commit that is no release: the nearest one before it, or null if there is none. */
  earlier?: EarlierRelease | null;
  /** Why something that should be asked cannot be. */
  problem?: string;
}

export function queriesIn({ query, earlier }: Questions): OsvQuery[] {
  return [query ?? [], earlier ? { commit: earlier.commit } : []].flat();
}

/** Forks mark their own tags with a suffix, as in `v1.2-acme` or `v1.2-1`. */
function isPlain({ pre, post }: Version): boolean {
  return pre.length === 0 && post.length === 0;
}

/** The nearest release at or before a commit. Each remote is asked, since a fork often has none of upstream's tags. */
async function nearestRelease(session: Session, spec: PackageSpec, commit: string): Promise<EarlierRelease | null> {
  const remotes = [spec.remote, ...spec.otherRemotes];
  const { upstream } = await fromFirstRemote(session, { name: spec.name, remotes }, (remote) =>
    openReleases(session, spec, remote),
  );
  for (const remote of remotes) {
    const releases = await orFailure(openReleases(session, { ...spec, prerelease: false }, remote));
    if (releases instanceof EspalierError || releases.all.length === 0) continue;
    const commitOf = ({ tag }: Release) => releases.commitOf(tag);
    const newestOf = async (isBefore: (release: Release) => boolean) =>
      (await releases.newestTag((each) => isBefore(each) && isPlain(each.version))).release ??
      (await releases.newestTag(isBefore)).release;
    const here = releases.all.find((each) => commitOf(each) === commit && isPlain(each.version));
    const before = here ? new Set() : await upstream.history.ancestorsOf(commit);
    const release = here ?? (await newestOf((each) => before.has(commitOf(each))));
    if (release) return { tag: release.tag, commit: commitOf(release), upstream };
  }
  return null;
}

/** OSV matches exact commits, and knows none that a fork has added. */
async function aboutCommit(session: Session, spec: PackageSpec, commit: string): Promise<Questions> {
  const query = { commit };
  const earlier = await orFailure(nearestRelease(session, spec, commit));
  if (earlier instanceof EspalierError)
    return { query, problem: `the release before its commit could not be looked up: ${earlier.message}` };
  return earlier?.commit === commit ? { query } : { query, earlier };
}

export async function aboutPackage(session: Session, spec: PackageSpec, entry: LockEntry): Promise<Questions> {
  const { method, remote, version, commit, tagPattern } = entry;
  const known = session.sources[method].identify?.(remote);
  if (known && version) return { query: { package: { name: known.name, ecosystem: known.registry }, version } };
  if (commit !== undefined) {
    const tag = version && (tagPattern ? parseTagWithPattern(version, tagPattern) : parseTag(version));
    return tag && isPlain(tag.version) ? { query: { commit } } : aboutCommit(session, spec, commit);
  }
  const release = await orFailure(releaseOfDownload(session, entry));
  if (release instanceof EspalierError) return { problem: release.message };
  if (release?.commit) return { query: { commit: release.commit } };
  return { problem: 'it is a download, and OSV is asked by commit' };
}

export async function aboutSubmodule(session: Session, { url, commit }: SubmoduleComponent): Promise<Questions> {
  if (commit === undefined) return { problem: "only the package's upstream knows its commit" };
  const { defaults } = session.project.manifest;
  return aboutCommit(session, { ...defaults, name: remoteBasename(url), remote: url, otherRemotes: [] }, commit);
}
