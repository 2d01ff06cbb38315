/* Keeps each upstream's last answer to `outdated`, so that `list` can show it with no network. */
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { absoluteRemote } from '../../git/remote/remote-url.js';
import type { Latest } from '../../sources/listing.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { DAY_MS } from '../../support/duration.js';
import { lstatIfPresent, readCachedJson, writeAtomically } from '../../support/files.js';
import { redact } from '../../support/text.js';
import type { Session } from '../session.js';

export interface CachedLatest extends Latest {
  /** When upstream was asked, in milliseconds. */
  checked: number;
  stale: boolean;
  /** Dates were asked for, even where they cost more. */
  withTimes?: boolean;
}

export interface Staleness {
  /** For how many seconds an answer is good. Default: a day. */
  staleAfter?: number;
}

interface StoredLatest extends Latest {
  checked: number;
  /** What the distances and `wanted` were worked out from. */
  basis: string;
}

function fileFor(session: Session, { name, remote, method, branch, tagPattern, prerelease }: PackageSpec): string {
  const { runtime, project, sources } = session;
  const server = sources[method].serverKey?.(session, remote);
  const address = redact(server === undefined ? absoluteRemote(remote, project.dir) : `${remote} on ${server}`);
  const key = JSON.stringify([name, address, branch, tagPattern, prerelease]);
  return join(runtime.cacheDir, 'latest', `${createHash('sha256').update(key).digest('hex').slice(0, 32)}.json`);
}

function basisOf(spec: PackageSpec, { commit, version }: LockEntry): string {
  const { constraint, ref, update, minReleaseAge, releases = spec.otherReleases } = spec;
  return JSON.stringify([commit, version, constraint?.text, ref, update, minReleaseAge, redact(releases ?? '')]);
}

/** After the package or its policy has changed, only the latest versions themselves still hold, and `exact` is false. */
export function readLatest(
  session: Session,
  spec: PackageSpec,
  entry: LockEntry,
  { staleAfter = DAY_MS / 1000 }: Staleness,
): (CachedLatest & { exact: boolean }) | undefined {
  const file = fileFor(session, spec);
  const stored = readCachedJson<StoredLatest>(file);
  if (!stored?.current) return undefined;
  const { basis, ...latest } = stored;
  const checked = Math.min(stored.checked, Math.ceil(lstatIfPresent(file)?.mtimeMs ?? 0));
  return { ...latest, checked, stale: Date.now() - checked > staleAfter * 1000, exact: basis === basisOf(spec, entry) };
}

export function saveLatest(
  session: Session,
  spec: PackageSpec,
  entry: LockEntry,
  latest: Latest & { withTimes: boolean },
): CachedLatest {
  const checked = Date.now();
  writeAtomically(fileFor(session, spec), JSON.stringify({ ...latest, checked, basis: basisOf(spec, entry) }));
  return { ...latest, checked, stale: false };
}
