import type { Installed } from '../../plan/decide/plan-changes.js';
import { expandTargets } from '../../resolve/expand-targets.js';
import type { OsvQuery } from '../../review/osv.js';
import { Osv } from '../../review/osv.js';
import type { OsvRecord } from '../../review/osv-record.js';
import { mergeAliases, readRecord } from '../../review/osv-record.js';
import { findLatest } from '../../sources/latest.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { versionLabel } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import { remember } from '../../support/collections.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { shortId } from '../../support/text.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { effectiveSpec, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';
import type { SubmoduleComponent } from './components.js';
import { contentsOf, installedPackages, nameOfSubmodule } from './components.js';
import type { Questions } from './osv-questions.js';
import { aboutPackage, aboutSubmodule, queriesIn } from './osv-questions.js';
import { upstreamFiles } from './upstream-files.js';

/*
 * The `advisories` command: asks OSV about each package and inlined submodule, and whether an upgrade would fix what it
 * finds.
 */

export interface Advisory extends Omit<OsvRecord, 'fixes'> {
  /** The release for which it was found, where OSV does not have it for the commit itself. */
  foundFor: string | null;
  /** The manifest's reason to ignore it. */
  ignored: string | null;
  /** Whether the version that an upgrade would take is clear of it. Null where there is none, or that is not known. */
  fixedByUpgrade: boolean | null;
}

export interface ComponentAdvisories {
  name: string;
  version: string;
  /** For an inlined submodule: the package that holds it. */
  partOf?: string;
  /**
   * Whether OSV was asked everything that it should be. A component that was checked in part may still have advisories.
   */
  checked: boolean;
  /** Why it was not checked, or why its upgrade is not known. */
  problem: string | null;
  /** Only for a commit that is no release: the nearest release before it, which was asked about too. */
  nearestRelease?: string | null;
  /** The version of the package that an upgrade would take. */
  upgrade: string | null;
  advisories: Advisory[];
}

/** A package, or a submodule in it. */
interface QueriedComponent {
  name: string;
  packageName: string;
  entry: LockEntry;
  submodule?: SubmoduleComponent;
  questions: Questions;
}

/** The version that an upgrade would take, and what to ask OSV about it. Empty where there is no upgrade. */
interface UpgradeCandidate {
  version?: string;
  questions?: Questions;
  problem?: string;
}

/** The records that affect a version. `foundFor` is set for those that only the release before it has. */
type AdvisoryFindings = (OsvRecord & { foundFor: string | null })[];

async function componentsIn(session: Session, name: string, installed: Installed): Promise<QueriedComponent[]> {
  const { entry } = installed;
  const questions = await aboutPackage(session, effectiveSpec(session.project, name), entry);
  const own = { name, packageName: name, entry, questions };
  if (entry.submodules !== 'inline') return [own];
  const contents = await orFailure(contentsOf(session, name, installed));
  const { submodules, problem } = contents instanceof EspalierError ? { submodules: [], problem: contents } : contents;
  const inlined = submodules.map(async (submodule) => ({
    ...own,
    name: nameOfSubmodule(name, submodule),
    submodule,
    questions: await aboutSubmodule(session, submodule),
  }));
  const unlisted = problem && { problem: `its submodules could not be listed: ${problem.message}` };
  return [{ ...own, questions: { ...questions, ...unlisted } }, ...(await Promise.all(inlined))];
}

async function upgradeOf(
  session: Session,
  { packageName, entry, submodule }: QueriedComponent,
): Promise<UpgradeCandidate> {
  const spec = effectiveSpec(session.project, packageName);
  const { wanted } = await findLatest(session, spec, entry);
  if (!wanted) return {};
  const { version, commit } = wanted;
  const next = { ...entry, version, commit };
  if (!submodule) return { version, questions: await aboutPackage(session, spec, next) };
  const { submodules } = await upstreamFiles(session, packageName, next, [toRaw(`${submodule.path}/`)]);
  const moved = submodules.find(({ path }) => path === submodule.path);
  if (!moved) return { version, problem: `${version} has no submodule ${submodule.path}` };
  return { version, questions: await aboutSubmodule(session, moved) };
}

/** Whether a fix that the record names came after the earlier release, and is in the commit. */
async function isFixedSince({ query, earlier }: Questions, { fixes }: OsvRecord): Promise<boolean> {
  if (!earlier || !query || !('commit' in query) || fixes.length === 0) return false;
  const { history } = earlier.upstream;
  const [now, then] = await Promise.all([history.ancestorsOf(query.commit), history.ancestorsOf(earlier.commit)]);
  return fixes.some((fix) => now.has(fix) && !then.has(fix));
}

class AdvisoryFinder {
  private readonly osv: Osv;
  private readonly records = new Map<string, Promise<OsvRecord>>();

  constructor(private readonly session: Session) {
    this.osv = new Osv(session.downloads);
  }

  /** An advisory whose details cannot be had is still a finding. */
  private record(id: string): Promise<OsvRecord> {
    return remember(this.records, id, async () => {
      const record = await orFailure(this.osv.record(id));
      return record instanceof EspalierError ? readRecord(id, {}) : record;
    });
  }

  private async findingsOf(questions: Questions, idsOf: (query: OsvQuery) => string[]): Promise<AdvisoryFindings> {
    const exact = questions.query ? idsOf(questions.query) : [];
    const ids = [...new Set(queriesIn(questions).flatMap(idsOf))];
    const findings: AdvisoryFindings = [];
    for (const record of mergeAliases(await Promise.all(ids.map((id) => this.record(id))))) {
      const isExact = [record.id, ...record.aliases].some((id) => exact.includes(id));
      if (isExact || !(await isFixedSince(questions, record)))
        findings.push({ ...record, foundFor: isExact ? null : (questions.earlier?.tag ?? null) });
    }
    return findings;
  }

  /** The findings for each set of questions, in their order. */
  async ask(all: Questions[]): Promise<AdvisoryFindings[]> {
    const { runtime } = this.session;
    const idsOf = await runtime.reporter.phase('Asking OSV', () => this.osv.affecting(all.flatMap(queriesIn)));
    const ids = [...new Set(all.flatMap(queriesIn).flatMap(idsOf))].map((name) => ({ name }));
    await forEachPackage(runtime, 'Reading advisories', ids, ({ name }) => this.record(name));
    return Promise.all(all.map((questions) => this.findingsOf(questions, idsOf)));
  }
}

function report(
  session: Session,
  component: QueriedComponent,
  found: AdvisoryFindings,
  upgrade: UpgradeCandidate,
  later: AdvisoryFindings,
) {
  const { name, packageName, entry, submodule, questions } = component;
  const { ignoredAdvisories } = specOf(session.project.manifest, packageName);
  const idsLater = later.flatMap(({ id, aliases }) => [id, ...aliases]);
  const isLaterKnown = upgrade.questions !== undefined && upgrade.questions.problem === undefined;
  const advisories = found.map(({ fixes: _, ...record }): Advisory => {
    const ids = [record.id, ...record.aliases];
    return {
      ...record,
      ignored: ids.map((id) => ignoredAdvisories.get(id)).find((reason) => reason !== undefined) ?? null,
      fixedByUpgrade: isLaterKnown ? !ids.some((id) => idsLater.includes(id)) : null,
    };
  });
  return {
    name,
    version: submodule ? shortId(submodule.commit ?? 'unknown') : versionLabel(entry),
    partOf: submodule && packageName,
    checked: questions.problem === undefined,
    problem: questions.problem ?? upgrade.problem ?? upgrade.questions?.problem ?? null,
    nearestRelease: questions.earlier === null ? null : questions.earlier?.tag,
    upgrade: upgrade.version ?? null,
    advisories,
  };
}

/** What OSV knows about each component. An upgrade is looked for only where a component is affected. */
export function advisories(options: ReadOnlyOptions & { targets?: string[] }): Promise<ComponentAdvisories[]> {
  return withReadOnlySession(options, async (session) => {
    const { project, runtime } = session;
    const finder = new AdvisoryFinder(session);
    const targets = expandTargets(options.targets, project);
    const packages = (await installedPackages(session)).filter(({ name }) => targets?.has(name) ?? true);
    const listed = await forEachPackage(runtime, 'Finding commits', packages, ({ name, installed }) =>
      componentsIn(session, name, installed),
    );
    const components = listed.flat();
    const found = await finder.ask(components.map(({ questions }) => questions));
    const upgrades = await forEachPackage(
      runtime,
      'Asking upstreams',
      components,
      async (component): Promise<UpgradeCandidate> => {
        const upgrade = found[components.indexOf(component)]?.length
          ? await orFailure(upgradeOf(session, component))
          : {};
        return upgrade instanceof EspalierError ? { problem: upgrade.message } : upgrade;
      },
    );
    const later = await finder.ask(upgrades.map(({ questions = {} }) => questions));
    return components.map((component, index) => {
      const findings = present(found[index], "a component's findings");
      const upgrade = present(upgrades[index], "a component's upgrade");
      return report(session, component, findings, upgrade, present(later[index], "an upgrade's findings"));
    });
  });
}
