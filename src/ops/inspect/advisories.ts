import { expandTargets } from '../../resolve/expand-targets.js';
import type { OsvQuery, OsvRecord } from '../../review/osv.js';
import { Osv } from '../../review/osv.js';
import { findLatest } from '../../sources/latest.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { forEachPackage } from '../../support/runtime.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { effectiveSpec, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import { releaseBehind } from './upstream-files.js';

export interface Advisory extends OsvRecord {
  id: string;
  /** The manifest's reason to ignore it. */
  ignored: string | null;
  /** Whether the version that an upgrade would take is clear of it. Null where there is none, or that is not known. */
  fixedByUpgrade: boolean | null;
}

export interface PackageAdvisories {
  name: string;
  version: string;
  checked: boolean;
  /** Why it was not checked, or why its upgrade is not known. */
  problem: string | null;
  /** The version that an upgrade would take. */
  upgrade: string | null;
  advisories: Advisory[];
}

interface Subject {
  name: string;
  entry: LockEntry;
  query?: OsvQuery;
  problem?: string;
  next?: { version: string; query?: OsvQuery };
}

async function queryFor(session: Session, entry: LockEntry): Promise<OsvQuery | undefined> {
  const { method, remote, version } = entry;
  const known = session.sources[method].identify?.(remote);
  if (known && version) return { package: { name: known.name, ecosystem: known.registry }, version };
  const commit = entry.commit ?? (await releaseBehind(session, entry))?.commit;
  return commit === undefined ? undefined : { commit };
}

async function subjectFor(session: Session, name: string, entry: LockEntry): Promise<Subject> {
  const query = await orFailure(queryFor(session, entry));
  if (query instanceof EspalierError) return { name, entry, problem: query.message };
  return query ? { name, entry, query } : { name, entry, problem: 'it is a download, and OSV is asked by commit' };
}

async function withUpgrade(session: Session, subject: Subject): Promise<Subject> {
  const { name, entry } = subject;
  const latest = await orFailure(findLatest(session, effectiveSpec(session.project, name), entry));
  if (latest instanceof EspalierError) return { ...subject, problem: latest.message };
  if (!latest.wanted) return subject;
  const { version, commit } = latest.wanted;
  return { ...subject, next: { version, query: await queryFor(session, { ...entry, version, commit }) } };
}

/** What OSV knows about each locked version. Only for a package that is affected is its upstream asked too. */
export function advisories(options: ReadOnlyOptions & { targets?: string[] }): Promise<PackageAdvisories[]> {
  return withReadOnlySession(options, async (session) => {
    const { project, runtime } = session;
    const osv = new Osv(session.downloads);
    const targets = expandTargets(options.targets, project);
    const locked = [...project.lock]
      .filter(([name]) => targets?.has(name) ?? true)
      .map(([name, entry]) => ({ name, entry }));
    const asked = await forEachPackage(runtime, 'Finding commits', locked, ({ name, entry }) =>
      subjectFor(session, name, entry),
    );
    const now = await runtime.reporter.phase('Asking OSV', () =>
      osv.affecting(asked.flatMap(({ query }) => query ?? [])),
    );
    const idsOf = ({ query }: Subject) => (query ? now(query) : []);
    const subjects = await forEachPackage(runtime, 'Asking upstreams', asked, async (subject) =>
      idsOf(subject).length > 0 ? withUpgrade(session, subject) : subject,
    );
    const later = await osv.affecting(subjects.flatMap(({ next }) => next?.query ?? []));
    const ids = [...new Set(subjects.flatMap(idsOf))].map((name) => ({ name }));
    // An advisory whose details cannot be had is still a finding.
    const records = new Map(
      await forEachPackage(
        runtime,
        'Reading advisories',
        ids,
        async ({ name }) => [name, await orFailure(osv.record(name))] as const,
      ),
    );
    return subjects.map((subject) => {
      const { name, entry, query, problem, next } = subject;
      const { ignoredAdvisories } = specOf(project.manifest, name);
      const describe = (id: string): Advisory => {
        const found = records.get(id);
        const record = found instanceof EspalierError || !found ? { summary: null, aliases: [] } : found;
        const ignored = [id, ...record.aliases]
          .map((each) => ignoredAdvisories.get(each))
          .find((reason) => reason !== undefined);
        return {
          id,
          ...record,
          ignored: ignored ?? null,
          fixedByUpgrade: next?.query ? !later(next.query).includes(id) : null,
        };
      };
      const facts = { checked: query !== undefined, problem: problem ?? null, upgrade: next?.version ?? null };
      return { name, version: versionLabel(entry), ...facts, advisories: idsOf(subject).map(describe) };
    });
  });
}
