import { expandTargets } from '../../resolve/expand-targets.js';
import { findLatest } from '../../sources/latest.js';
import type { Latest } from '../../sources/listing.js';
import { type LockEntry, versionLabel } from '../../state/lock/lock.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { formatDuration } from '../../support/duration.js';
import { isTolerable } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareVersions } from '../../versions/version.js';
import { effectiveSpec, type ReadOnlyOptions, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import { readLatest, type Staleness, saveLatest } from './latest-cache.js';

export interface OutdatedRow extends Omit<Latest, 'notChecked'> {
  name: string;
  /** Whether an upgrade would change it. */
  outdated: boolean;
  /** The setting that keeps it from a newer release. */
  heldBackBy: string | null;
  /** When upstream was asked, in milliseconds. Null if it never answered. */
  checked: number | null;
  /** Older than `staleAfter`, or left from before a failure. */
  stale: boolean;
  error: string | null;
  /** Why there is no upstream to ask. */
  notChecked: string | null;
}

interface OutdatedQuery extends Staleness {
  refresh?: boolean;
  /** Get the dates, even where they cost more. */
  dates?: boolean;
}

function heldBackBy(spec: PackageSpec, { current, stable, wanted }: Latest): string | null {
  const reached = wanted ?? current;
  if (!stable || (spec.update === 'unstable' && !spec.ref)) return null;
  if (stable.version === reached.version || (stable.commit && stable.commit === reached.commit)) return null;
  const newest = versionOf(stable.version, spec.tagPattern);
  const taken = versionOf(reached.version, spec.tagPattern);
  const isNewer = newest && taken ? compareVersions(newest, taken) > 0 : Boolean(stable.ahead);
  if (!isNewer) return null;
  if (spec.ref ?? spec.constraint) return spec.ref ? `ref: ${spec.ref}` : `version: ${spec.constraint?.text}`;
  return spec.minReleaseAge > 0 ? `min-release-age: ${formatDuration(spec.minReleaseAge)}` : null;
}

async function rowFor(
  session: Session,
  name: string,
  entry: LockEntry,
  { refresh, dates = false, staleAfter }: OutdatedQuery,
): Promise<OutdatedRow> {
  const spec = effectiveSpec(session.project, name);
  const found = readLatest(session, spec, entry, { staleAfter });
  const cached = found?.exact ? found : undefined;
  const row = (
    { current, stable, unstable, wanted, notChecked }: Latest,
    facts: Pick<OutdatedRow, 'checked' | 'stale' | 'error'>,
  ): OutdatedRow => {
    const latest = { current, stable, unstable, wanted };
    return {
      name,
      ...latest,
      outdated: wanted !== null,
      heldBackBy: heldBackBy(spec, latest),
      ...facts,
      notChecked: notChecked ?? null,
    };
  };
  const lacksDates = dates && !cached?.withTimes && cached?.current.time === undefined;
  const shouldAsk = refresh || cached?.stale || lacksDates;
  if (cached && (session.runtime.offline || !shouldAsk))
    return row(cached, { checked: cached.checked, stale: cached.stale, error: null });
  try {
    const latest = await findLatest({ ...session, warn: () => {} }, spec, entry, { withTimes: dates });
    if (latest.notChecked) return row(latest, { checked: null, stale: false, error: null });
    // Offline, the answer is only as new as the cache that it came from.
    if (session.runtime.offline)
      return row(latest, { checked: found?.checked ?? null, stale: found?.stale ?? true, error: null });
    const { checked } = saveLatest(session, spec, entry, { ...latest, withTimes: dates });
    return row(latest, { checked, stale: false, error: null });
  } catch (error) {
    if (!isTolerable(error)) throw error;
    const nothing = {
      current: { version: versionLabel(entry), commit: entry.commit },
      stable: null,
      unstable: null,
      wanted: null,
    };
    return row(cached ?? nothing, { checked: cached?.checked ?? null, stale: true, error: error.message });
  }
}

/** Each installed package against its upstream. A remote that fails spoils its own row only. */
export function outdated(options: ReadOnlyOptions & OutdatedQuery & { targets?: string[] }): Promise<OutdatedRow[]> {
  return withReadOnlySession(options, (session) => {
    const targets = expandTargets(options.targets, session.project);
    const packages = [...session.project.lock]
      .filter(([name]) => targets?.has(name) ?? true)
      .map(([name, entry]) => ({ name, entry }));
    return forEachPackage(session.runtime, 'Asking upstreams', packages, ({ name, entry }) =>
      rowFor(session, name, entry, options),
    );
  });
}
