import { join, posix } from 'node:path';
import type { Adopted, FoundPackage, ImportFindings, Survey } from '../../adopt/found.js';
import { withoutSubmodules } from '../../adopt/importers/submodules.js';
import { joinLibraries } from '../../adopt/join-libraries.js';
import { lockFound } from '../../adopt/lock-found.js';
import type { Surveyed } from '../../adopt/survey.js';
import { surveyRepository } from '../../adopt/survey.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { sharedPlace } from '../../git/plumbing/placed.js';
import { folderAt } from '../../git/plumbing/trees.js';
import { Upstreams } from '../../git/remote/upstreams.js';
import { headTreeOf } from '../../plan/context.js';
import type { FileWrite } from '../../plan/generate/file-write.js';
import type { Recorded } from '../../plan/goal.js';
import { observe } from '../../plan/observe/observe.js';
import { fetchOwnTrees } from '../../plan/observe/pristine.js';
import type { Standing } from '../../plan/standing.js';
import { ABSENT, standingOf } from '../../plan/standing.js';
import { takeShipped } from '../../resolve/libraries/take-shipped.js';
import { claimsOf, fromRoot, MANIFEST_FILES } from '../../state/check-values.js';
import { providersIn } from '../../state/lock/dependencies.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { Manifest } from '../../state/manifest/manifest.js';
import { specOf } from '../../state/manifest/manifest.js';
import type { KnownWarning } from '../../state/plan-format.js';
import type { Project } from '../../state/project.js';
import { layoutOf, readProject, withEditedManifest } from '../../state/project.js';
import { collectWarnings } from '../../state/warnings.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { readIfPresent } from '../../support/files.js';
import { present } from '../../support/invariants.js';
import { fromRaw, toRaw } from '../../support/paths.js';
import { forEachPackage } from '../../support/runtime.js';
import { compareText, plural } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply } from '../change/plan-and-apply.js';
import type { RunOptions } from '../change/preview.js';
import { readOrStartProject } from '../edit/edit.js';
import type { ApplyResult } from '../options.js';
import type { Session } from '../session.js';
import { archivesOf } from '../session.js';
import { loadImporters } from '../wiring.js';
import { declare } from './import-declare.js';
import { ImportedManifest } from './import-manifest.js';

export interface ImportOptions extends RunOptions {
  /** Remotes by package name or folder, for tools that store none. */
  remotes?: Map<string, string>;
}

/** Gives each package a name of its own, and any remote that the user or the manifest supplies. */
function withNamesAndRemotes(
  { project }: Session,
  packages: FoundPackage[],
  remotes: ImportOptions['remotes'],
): FoundPackage[] {
  const used = new Set([...project.lock.keys(), ...project.manifest.groups.keys()]);
  return packages.map((found) => {
    const declared = [...project.manifest.packages.values()].find(
      ({ name, path }) => fromRoot(project.folder, path) === found.path && (!found.parts || name === found.name),
    );
    const plain = declared?.name ?? found.name.replace(/^[.-]+/, '');
    const name =
      used.has(plain) || (!declared && project.manifest.packages.has(plain))
        ? found.path.replaceAll('/', '-').replace(/^[.-]+/, '')
        : plain;
    used.add(name);
    const remote =
      remotes?.get(name) ?? remotes?.get(found.path) ?? found.settings.remote ?? (declared?.remote || undefined);
    return { ...found, name, settings: { ...found.settings, remote } };
  });
}

/** Deletes each submodule's `.git` link and its section of .gitmodules. The repositories stay in .git/modules. */
function submoduleFiles({ host }: Session, adopted: Adopted[]): FileWrite[] {
  const modules = adopted.filter(({ submodule }) => submodule);
  if (modules.length === 0) return [];
  const links = modules
    .flatMap(({ path }) => new WorkTree(host.root).list(toRaw(path)).map(fromRaw))
    .filter((path) => posix.basename(path) === '.git');
  const before = readIfPresent(join(host.root, '.gitmodules'));
  const content = withoutSubmodules(
    before ?? Buffer.alloc(0),
    modules.map(({ submodule }) => present(submodule?.name, "a submodule's name")),
  );
  return [
    { path: '.gitmodules', before, content },
    ...links.map((path) => ({ path, before: readIfPresent(join(host.root, path)), content: undefined })),
  ];
}

function manifestPlace({ manifestBytes, folder, manifest }: Project): Survey['manifest'] {
  return manifestBytes && { folder, directory: fromRoot(folder, manifest.directory) };
}

/** A new manifest goes where the other tool kept its own. */
function inFolder(session: Session, folder: string | undefined): Session {
  const { host } = session;
  if (session.project.manifestBytes || !folder) return session;
  const project = readProject(layoutOf(join(host.root, folder, MANIFEST_FILES[0]), session.project));
  return { ...session, project, upstreams: new Upstreams(session.upstreams.transport, project.dir) };
}

/** Limits an entry to the files that its recipes ship, so that the next apply has only to bring those files. */
async function withShippedFiles(session: Session, { manifest, lock }: Project, name: string, entry: LockEntry) {
  const { libraries: rules } = await session.ecosystemOf(manifest);
  if (!rules) return entry;
  const spec = { ...specOf(manifest, name), name, method: entry.method, remote: entry.remote };
  return takeShipped(session, { rules, spec, request: { manifest, lock } }, entry);
}

/** Tells the user whether the old tool's audits and builds were carried over, and adds the importer's own advice. */
function adviceOnImport({ auditsByDefault, compiles, advice = [] }: ImportFindings, before: Manifest, after: Manifest) {
  const warnings: KnownWarning[] = [];
  if (auditsByDefault && !after.defaults.audit)
    warnings.push({
      code: 'audit-off',
      message: `${auditsByDefault} can show each diff for an audit first, and does so by default; that is not carried over, so for the same here set "audit: true" under "policy"`,
    });
  if (compiles && !after.defaults.build)
    warnings.push({
      code: 'build-off',
      message: `${compiles.tool} compiles packages, and that is not carried over; for the same here set "build: true" under "policy"`,
    });
  else if (compiles && !before.defaults.build)
    warnings.push({
      code: 'build-on',
      message: `"build: true" is set under "policy", so each package is compiled when it changes, as under ${compiles.tool}; that runs its code`,
    });
  return [...warnings, ...advice];
}

async function prepareImport(given: Session, options: ImportOptions): Promise<Preparation> {
  const { host, scratchRepo, head, runtime } = given;
  const { warn, list: warnings } = collectWarnings();
  const headTree = await headTreeOf(given);
  const leave = (name: string | undefined, message: string) => warn({ code: 'not-imported', package: name, message });
  const taken = claimsOf(given.project.lock, given.project.folder).map(({ path }) => path);
  const { commit } = head;
  const findings: Surveyed = commit
    ? await runtime.reporter.phase('Reading the history', async () =>
        surveyRepository({
          host,
          scratchRepo,
          runtime,
          manifest: manifestPlace(given.project),
          known: new Set(providersIn(given.project.lock).keys()),
          importers: await loadImporters(),
          head: commit,
          headTree,
          taken,
          leave,
        }),
      )
    : { packages: [], squashed: false, folders: new Set<string>() };
  const session = { ...inFolder(given, findings.folder), warn };
  const { project } = session;
  const writer = new ImportedManifest(project, findings);
  const treeAt = (path: string) => folderAt(scratchRepo, headTree, toRaw(path));
  const named = withNamesAndRemotes(session, findings.packages, options.remotes);
  await fetchOwnTrees(session, [
    ...(await Promise.all(named.map(({ path, parts }) => (parts ? undefined : treeAt(path))))),
    ...named.map(({ tree }) => tree),
  ]);
  for (const key of options.remotes?.keys() ?? [])
    if (!project.lock.has(key) && !taken.includes(key) && !named.some(({ name, path }) => key === name || key === path))
      leave(undefined, `--remote names ${key}, and no package or folder of that name was found`);
  const context = { ...session, ...archivesOf(writer.manifest), specOf: (each: FoundPackage) => writer.specOf(each) };
  const { libraries } = await session.ecosystemOf(writer.manifest);
  const results = await forEachPackage(runtime, 'Finding pristine versions', named, async (found) => {
    const result = await orFailure(lockFound(context, libraries, found, treeAt));
    if (!(result instanceof EspalierError)) return [result];
    leave(
      found.name,
      `${found.byName ? 'it' : found.path} is not imported: ${result.message.replace(/^\S+:\d+:\d+: /, '')}`,
    );
    return [];
  });
  const sorted = results.flat().sort((a, b) => compareText(a.name, b.name));
  const adopted = libraries ? await joinLibraries(context, libraries, sorted) : sorted;
  const observed = await observe(session);
  const record = { kind: 'record', observed, joinsStagedWork: false } as const;
  if (adopted.length === 0) {
    const reasons = warnings().map(
      (warning) => `\n  ${warning.package ? `${warning.package}: ` : ''}${warning.message}`,
    );
    if (reasons.length === 0 && project.lock.size > 0)
      return { goal: { ...record, packages: new Map(), files: [], subject: undefined } };
    throw new EspalierError('nothing-to-import', `there is nothing that can be imported${reasons.join('')}`, [
      "Only the work of git subtree, git-vendor, git-subrepo, Braid, vendir, dfetch, submodules and editors' package managers is found. For code that was copied in, run: espalier adopt PATH REMOTE",
    ]);
  }

  // What could not be imported has no say in where packages go.
  const finalWriter = new ImportedManifest(project, { ...findings, packages: adopted });
  const { manifest, lock } = await declare(session, finalWriter, adopted, findings);
  const edited = withEditedManifest(session.project, manifest);
  const packages = new Map<string, Recorded>();
  for (const { name, path, tool, result, submodule, bookkeeping, entry, isElsewhere, byName } of adopted) {
    if (isElsewhere) {
      const reason = `from ${tool}; the next "espalier apply" vendors it`;
      const whole = present(lock.get(name), 'an imported entry');
      const locked = byName ? await withShippedFiles(session, edited, name, whole) : whole;
      packages.set(name, { entry: locked, files: undefined, found: ABSENT, reason });
      continue;
    }
    const files = entry.shared ? await sharedPlace(scratchRepo, { path, tree: result }) : { path, tree: result };
    const found: Standing = submodule
      ? { kind: 'submodule', committed: undefined, id: submodule.pinned, isPopulated: submodule.gitDir !== undefined }
      : standingOf(entry.shared ? files : { path, tree: present(await treeAt(path), `the folder ${path}`) });
    const reason = `from ${tool}${bookkeeping ? `, whose ${bookkeeping} goes` : ''}`;
    packages.set(name, { entry: lock.get(name), files, found, reason });
  }
  for (const warning of adviceOnImport(findings, project.manifest, finalWriter.manifest)) warn(warning);
  const subject = `Import ${plural(adopted.length, 'package')} from ${[...new Set(adopted.map(({ tool }) => tool))].join(' and ')}`;
  return {
    goal: { ...record, packages, subject, files: submoduleFiles(session, adopted) },
    project: edited,
    warnings: warnings(),
  };
}

/** Adopts what other tools have vendored, in one commit that changes no vendored file. */
export function importPackages(options: ImportOptions): Promise<ApplyResult> {
  return planAndApply(
    { ...options, hooks: false, build: false },
    { load: readOrStartProject, prepare: (session) => prepareImport(session, options) },
  );
}
