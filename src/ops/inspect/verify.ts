import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { IndexFile, listIndex, stagedPaths, underAny } from '../../git/host/index-file.js';
import { diffTrees } from '../../git/plumbing/diff-trees.js';
import { EMPTY_TREE, folderAt, MODE, readTree } from '../../git/plumbing/trees.js';
import { headTreeOf } from '../../plan/context.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { hasLocalEdits } from '../../plan/decide/plan-changes.js';
import { generateFiles } from '../../plan/generate/generate-files.js';
import type { Observed } from '../../plan/observe/observe.js';
import { findPristineInHost } from '../../plan/observe/pristine.js';
import { observePackages } from '../../plan/observe/recognise-moves.js';
import { heldPin } from '../../resolve/choose-pin.js';
import { unmetLibraries } from '../../resolve/libraries/unmet.js';
import { describeUnmet, unmetNeeds } from '../../resolve/minimums.js';
import { commandToAdopt } from '../../state/adopt-command.js';
import { claimsOf, fromRoot } from '../../state/check-values.js';
import { sameFilter } from '../../state/filter.js';
import { neighboursIn, providersIn } from '../../state/lock/dependencies.js';
import { versionLabel } from '../../state/lock/lock.js';
import type { Warning } from '../../state/plan-format.js';
import { collectWarnings } from '../../state/warnings.js';
import type { WarningCode } from '../../support/codes.js';
import { reachable } from '../../support/collections.js';
import { removeTree } from '../../support/files.js';
import { fromRaw, isWithin, joinPath, overlaps, pathFrom, toRaw } from '../../support/paths.js';
import { readProjectBeforeApply } from '../change/unfinished-apply.js';
import { effectiveSpec, type ReadOnlyOptions } from '../read-only.js';
import { inSession, inWorkspace, type Session } from '../session.js';
import { ecosystemOf } from '../wiring.js';
import { checkUpstreams } from './check-upstreams.js';

export interface Verification {
  ok: boolean;
  packages: number;
  problems: Warning[];
  /** `files` is empty where the pristine version is not in the repository. */
  edits: { name: string; files: string[]; uncommitted: string[] }[];
}

async function checkDeclarations({ project, sources, warn }: Session): Promise<void> {
  const { manifest, lock } = project;
  const [providers, needs, { libraries }] = [providersIn(lock), neighboursIn(lock), await ecosystemOf(manifest)];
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
    const stated = [...(spec?.requires ?? [])].some(([other, minimum]) =>
      libraries ? !entry.requires?.[other] : entry.requires?.[other] !== minimum,
    );
    const differences = spec
      ? [
          !heldPin(sources, { spec, locked: entry }) && 'remote or version',
          spec.path !== entry.path && 'path',
          !sameFilter(spec.filter, entry) && 'filter',
          stated && 'requirements',
        ].filter(Boolean)
      : [];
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

async function checkFolders(session: Session, observed: Observed): Promise<void> {
  const { project, scratchRepo, warn } = session;
  const { manifest, lock, folder } = project;
  for (const [name, { checkout, entry }] of observed.installed) {
    if (checkout !== fromRoot(folder, entry.path))
      warn({ code: 'folder-missing', package: name, message: `its folder ${entry.path} is missing` });
    else if (entry !== lock.get(name))
      warn({ code: 'lock-uncommitted', package: name, message: 'its lock entry has changed, and its files have not' });
  }
  const directory = fromRoot(folder, manifest.directory);
  // A folder that holds the manifest holds the user's own work too.
  const holder =
    (manifest.directory.startsWith('..') && overlaps(directory, folder)) ||
    !manifest.ownsDirectory ||
    (lock.size > 0 && ![...lock.values()].some(({ path, shared }) => !shared && isWithin(path, manifest.directory))) ||
    directory === '.' ||
    manifest.directory === '.'
      ? undefined
      : await folderAt(scratchRepo, await headTreeOf(session), toRaw(directory));
  const known = claimsOf(lock, folder).map(({ path }) => path);
  for (const [name, { mode }] of await readTree(scratchRepo, holder ?? EMPTY_TREE)) {
    const path = posix.join(directory, fromRaw(name));
    if (mode === MODE.tree && !known.some((other) => overlaps(other, path)))
      warn({
        code: 'folder-unknown',
        message: `the folder ${path} has no entry in the lock; if it is a copy of a package, run: ${commandToAdopt(project, { path })}`,
      });
  }
  for (const { path } of await generateFiles(session, observed, [], { manifest, drop: false }))
    warn({ code: 'generated-outdated', message: `${path} is out of date` });
}

async function findEdits(session: Session, { installed }: Observed): Promise<Verification['edits']> {
  const { host, scratchRepo, head } = session;
  const index = IndexFile.copyOf(host, scratchRepo.scratchPath());
  const scopeOf = ({ entry: { owned }, checkout, staged }: Installed) =>
    checkout === undefined || staged ? [] : (owned?.map((file) => joinPath(checkout, file)) ?? [checkout]);
  const inside = underAny([...installed.values()].flatMap(scopeOf).map(toRaw));
  const { modified, missing } = await index.compareFiles(
    (await listIndex(index.host)).filter(({ path }) => inside(path)),
  );
  const dirty = [...new Set([...modified, ...missing, ...(head.commit ? await stagedPaths(host) : [])])]
    .filter(inside)
    .map(fromRaw);
  const edits = [...installed].map(async ([name, found]) => {
    const { entry, committed, checkout } = found;
    const uncommitted =
      committed && checkout ? dirty.filter(underAny(scopeOf(found))).map((path) => pathFrom(checkout, path)) : [];
    const comparable =
      committed &&
      hasLocalEdits(found) &&
      ((await scratchRepo.info(entry.tree)) || (await findPristineInHost(session, name, entry)));
    const files = comparable
      ? (await diffTrees(scratchRepo.repo, entry.tree, committed.tree)).map(({ path }) => fromRaw(path))
      : [];
    return hasLocalEdits(found) || uncommitted.length > 0 ? [{ name, files, uncommitted }] : [];
  });
  return (await Promise.all(edits)).flat();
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
      if (unfinished) return { ok: false, packages: project.lock.size, problems: [unfinished], edits: [] };
      const observed = await observePackages(session);
      await checkDeclarations(session);
      await checkFolders(session, observed);
      const edits = await findEdits(session, observed);
      for (const { name } of options.pristine ? edits : [])
        warn({ code: 'local-edits', package: name, message: 'it has local edits' });
      if (options.remote) await checkUpstreams(session);
      const problems = list();
      return { ok: problems.length === 0, packages: project.lock.size, problems, edits };
    };
    return inSession({ ...workspace, runtime: { ...workspace.runtime, cacheDir } }, project, check).finally(() =>
      removeTree(cacheDir),
    );
  });
}
