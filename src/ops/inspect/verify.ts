import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IndexFile, listIndex, stagedPaths } from '../../git/host/index-file.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { areaOf } from '../../git/plumbing/placed.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { locatePackages } from '../../plan/observe/locate-packages.js';
import type { Observed } from '../../plan/observe/observe.js';
import { observe } from '../../plan/observe/observe.js';
import { heldPin } from '../../resolve/choose-pin.js';
import { takesShippedFiles } from '../../resolve/libraries/take-shipped.js';
import { unmetLibraries } from '../../resolve/libraries/unmet.js';
import { describeUnmet, unmetNeeds } from '../../resolve/minimums.js';
import { sameFilter } from '../../state/filter.js';
import { neighboursIn, providersIn } from '../../state/lock/dependencies.js';
import { versionLabel } from '../../state/lock/lock.js';
import { specOf } from '../../state/manifest/manifest.js';
import type { KnownWarning, Warning } from '../../state/plan-format.js';
import { sameRules } from '../../state/replace-rule.js';
import { collectWarnings } from '../../state/warnings.js';
import type { WarningCode } from '../../support/codes.js';
import { reachable } from '../../support/collections.js';
import { removeTree } from '../../support/files.js';
import { Footprint } from '../../support/footprint.js';
import { fromRaw, pathFrom } from '../../support/paths.js';
import { readProjectBeforeApply } from '../change/unfinished-apply.js';
import { effectiveSpec, type ReadOnlyOptions } from '../read-only.js';
import { inSession, inWorkspace, type Session } from '../session.js';
import { ecosystemOf } from '../wiring.js';
import { checkFolders, checkGenerated } from './check-folders.js';
import { checkUpstreams } from './check-upstreams.js';

export interface Verification {
  ok: boolean;
  packages: number;
  problems: Warning[];
  /** What is in order today, and may cause trouble later. */
  warnings: Warning[];
  /** `files` is empty where the pristine version is not in the repository. */
  edits: { name: string; files: string[]; uncommitted: string[] }[];
}

async function checkDeclarations({ project, sources, warn }: Session): Promise<void> {
  const { manifest, lock } = project;
  const providers = providersIn(lock);
  const needs = neighboursIn(lock);
  const { libraries } = await ecosystemOf(manifest);
  const roots = [...manifest.packages.values()]
    .filter(({ enabled }) => enabled)
    .map(({ name }) => providers.get(name) ?? name);
  const required = (name: string) => [
    ...needs(name),
    ...(libraries ? [] : (manifest.packages.get(name)?.requires.keys() ?? [])),
  ];
  const wanted = reachable(roots, required);
  const report = (name: string, code: WarningCode, message: string) => warn({ code, package: name, message });
  for (const name of wanted) if (!lock.has(name)) report(name, 'not-locked', 'it is declared, but not in the lock');
  for (const [name, entry] of lock) {
    const spec = manifest.packages.has(name) ? effectiveSpec(project, name) : undefined;
    const requirementsDiffer = [...(spec?.requires ?? [])].some(([other, minimum]) =>
      libraries ? !entry.requires?.[other] : entry.requires?.[other] !== minimum,
    );
    const differences = spec
      ? [
          !heldPin(sources, { spec, locked: entry }) && 'remote or version',
          spec.path !== entry.path && 'path',
          !sameFilter(spec.filter, entry) && (sameRules(spec.filter.replace, entry.replace) ? 'filter' : 'rules'),
          requirementsDiffer && 'requirements',
        ].filter(Boolean)
      : [];
    const wantsShippedOnly = libraries && entry.commit && takesShippedFiles(libraries, specOf(manifest, name));
    if (Boolean(wantsShippedOnly) !== Boolean(entry.shipped)) differences.push('files');
    if (!wanted.has(name)) report(name, 'not-declared', 'it is in the lock, but nothing in the manifest wants it');
    else if (differences.length > 0)
      report(
        name,
        'lock-outdated',
        `the lock (${versionLabel(entry)}) and the manifest disagree about its ${differences.join(', ')}`,
      );
  }
  if (libraries)
    for (const { dependent, message } of unmetLibraries(lock, libraries)) report(dependent, 'min-version', message);
  else for (const need of unmetNeeds(lock)) report(need.name, 'min-version', describeUnmet(need, lock, manifest));
}

/** The packages' local edits, and a warning for each package whose merge base the repository does not hold. */
async function findEdits(session: Session, { installed }: Observed): Promise<Pick<Verification, 'edits' | 'warnings'>> {
  const { host, scratchRepo, head, pristine } = session;
  const index = IndexFile.copyOf(host, scratchRepo.scratchPath());
  const checkouts = new Map(
    [...installed].flatMap(([name, { standing }]) =>
      standing.kind === 'present' ? [[name, standing.checkout] as const] : [],
    ),
  );
  const all = Footprint.of([...checkouts.values()].map(areaOf));
  const { modified, missing } = await index.compareFiles(
    (await listIndex(index.host)).filter(({ path }) => all.contains(path)),
  );
  const staged = head.commit ? await stagedPaths(host) : [];
  const dirty = [...new Set([...modified, ...missing, ...staged])].filter((path) => all.contains(path));
  const edits: Verification['edits'] = [];
  const warnings: KnownWarning[] = [];
  for (const [name, found] of installed) {
    const { entry, tree } = found;
    const checkout = checkouts.get(name);
    const own = Footprint.of(checkout ? [areaOf(checkout)] : []);
    const uncommitted = dirty
      .filter((path) => own.contains(path))
      .map((path) => pathFrom(checkout?.path ?? '.', fromRaw(path)));
    const base = hasLocalEdits(found) ? await pristine.find(name, entry, { reach: 'repository' }) : undefined;
    const changes = base?.tree && tree ? await diffTrees(scratchRepo.repo, entry.tree, tree) : [];
    if (base || uncommitted.length > 0)
      edits.push({ name, files: changes.map(({ path }) => fromRaw(path)), uncommitted });
    if (base?.kind !== 'missing') continue;
    const message = `the pristine ${versionLabel(entry)} that your edits were made to is not in this repository, so they can be merged only while upstream keeps it; to store what is needed, run: espalier repair ${name}`;
    warnings.push({ code: 'base-not-stored', package: name, message });
  }
  return { edits, warnings };
}

/** Checks that manifest, lock and files agree. Only `remote` uses the network, and then with an empty cache. */
export function verify(options: ReadOnlyOptions & { pristine?: boolean; remote?: boolean }): Promise<Verification> {
  return inWorkspace(options, async (workspace) => {
    const { project, unfinished } = await readProjectBeforeApply(workspace);
    const cacheDir = mkdtempSync(join(tmpdir(), 'espalier-'));
    const check = async (given: Session) => {
      const { warn, list } = collectWarnings();
      const session = { ...given, warn };
      // Halfway through an apply, files and lock are not meant to agree.
      if (unfinished)
        return { ok: false, packages: project.lock.size, problems: [unfinished], warnings: [], edits: [] };
      const observed = await locatePackages(session, await observe(session), {
        changing: () => true,
        reach: 'repository',
      });
      await checkDeclarations(session);
      await checkFolders(session, observed);
      const generatedWarnings = await checkGenerated(session, observed);
      const { edits, warnings } = await findEdits(session, observed);
      for (const { name } of options.pristine ? edits : [])
        warn({ code: 'local-edits', package: name, message: 'it has local edits' });
      if (options.remote) await checkUpstreams(session);
      const problems = list();
      return {
        ok: problems.length === 0,
        packages: project.lock.size,
        problems,
        warnings: [...warnings, ...generatedWarnings],
        edits,
      };
    };
    return inSession({ ...workspace, runtime: { ...workspace.runtime, cacheDir } }, project, check).finally(() =>
      removeTree(cacheDir),
    );
  });
}
