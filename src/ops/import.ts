import { join, posix } from 'node:path';
import type { Found } from '../adopt/found.js';
import { withoutSubmodules } from '../adopt/importers/submodules.js';
import { type Settled, settle } from '../adopt/settle.js';
import { surveyRepository } from '../adopt/survey.js';
import { observe } from '../apply/observe.js';
import type { FileWrite } from '../apply/recipe.js';
import { WorkTree } from '../apply/work-tree.js';
import { folderAt } from '../git/trees.js';
import { Upstreams } from '../git/upstreams.js';
import type { Step } from '../plan/step.js';
import { fromRoot, MANIFEST_FILES } from '../state/check-values.js';
import { layoutOf, readProject, withEditedManifest } from '../state/project.js';
import { EspalierError, orFailure } from '../support/errors.js';
import { readIfPresent } from '../support/files.js';
import { fromRaw, toRaw } from '../support/paths.js';
import { forEachPackage } from '../support/runtime.js';
import { compareText, plural } from '../support/text.js';
import { readOrStartProject } from './edit.js';
import { mutate, type RunOptions } from './execute.js';
import { declare } from './import-declare.js';
import { ImportedManifest } from './import-manifest.js';
import type { ApplyResult } from './options.js';
import { headTreeOf, type Prepared } from './prepare-plan.js';
import { fetchOwnTrees } from './pristine.js';
import { recordPlan } from './record.js';
import type { Session } from './session.js';
import { loadImporters } from './wiring.js';

export interface ImportOptions extends RunOptions {
  /** Remotes by package name or folder, for tools that store none. */
  remotes?: Map<string, string>;
}

/** Gives each package a name of its own, and any remote that the user or the manifest supplies. */
function complete({ project }: Session, packages: Found[], remotes: ImportOptions['remotes']): Found[] {
  const used = new Set([...project.lock.keys(), ...project.manifest.groups.keys()]);
  return packages.map((found) => {
    const declared = [...project.manifest.packages.values()].find(
      ({ path }) => fromRoot(project.folder, path) === found.path,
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

/** The links from submodules to their repositories go, and their sections of .gitmodules. The repositories stay in .git/modules. */
function submoduleFiles({ host }: Session, settled: Settled[]): FileWrite[] {
  const modules = settled.filter(({ submodule }) => submodule);
  if (modules.length === 0) return [];
  const links = modules
    .flatMap(({ path }) => new WorkTree(host.root).list(toRaw(path)).map(fromRaw))
    .filter((path) => posix.basename(path) === '.git');
  const before = readIfPresent(join(host.root, '.gitmodules'));
  const text = withoutSubmodules(
    before?.toString() ?? '',
    modules.map(({ submodule }) => submodule?.name ?? ''),
  );
  return [
    { path: '.gitmodules', before, content: text === undefined ? undefined : Buffer.from(text) },
    ...links.map((path) => ({ path, before: readIfPresent(join(host.root, path)), content: undefined })),
  ];
}

async function prepareImport(session: Session, options: ImportOptions): Promise<Prepared> {
  const { host, bench, head, runtime, warn } = session;
  const headTree = await headTreeOf(session);
  const leave = (name: string | undefined, message: string) => warn({ code: 'not-imported', package: name, message });
  const taken = [...session.project.lock.values()].map(({ path }) => fromRoot(session.project.folder, path));
  const findings = head.commit
    ? await runtime.reporter.stage('Reading the history', async () =>
        surveyRepository({
          host,
          bench,
          importers: await loadImporters(),
          head: head.commit ?? '',
          headTree,
          taken,
          leave,
        }),
      )
    : { packages: [], squashed: false };
  if (!session.project.manifestBytes && findings.folder) {
    session.project = readProject(layoutOf(join(host.root, findings.folder, MANIFEST_FILES[0]), session.project));
    session.upstreams = new Upstreams(host, runtime, session.project.dir);
  }
  const { project } = session;
  const writer = new ImportedManifest(project, findings);
  const treeAt = (path: string) => folderAt(bench, headTree, toRaw(path));
  const named = complete(session, findings.packages, options.remotes);
  await fetchOwnTrees(session, [
    ...(await Promise.all(named.map(({ path }) => treeAt(path)))),
    ...named.map(({ tree }) => tree),
  ]);
  for (const key of options.remotes?.keys() ?? [])
    if (!project.lock.has(key) && !taken.includes(key) && !named.some(({ name, path }) => key === name || key === path))
      leave(undefined, `--remote names ${key}, and no package or folder of that name was found`);
  const results = await forEachPackage(runtime, 'Finding pristine versions', named, async (found) => {
    const needsRemote = new EspalierError(
      'no-remote',
      `${found.tool} stores no address for it; give one with --remote ${found.name}=URL`,
    );
    const result =
      found.settings.remote === undefined
        ? needsRemote
        : await orFailure(settle({ ...session, specOf: (each) => writer.specOf(each) }, found, treeAt));
    if (!(result instanceof EspalierError)) return [result];
    leave(found.name, `${found.path} is not imported: ${result.message.replace(/^\S+:\d+:\d+: /, '')}`);
    return [];
  });
  const settled = results.flat().sort((a, b) => compareText(a.name, b.name));
  const observed = await observe(host, project, head.commit);
  if (settled.length === 0) {
    const reasons = session.warnings.map(
      (warning) => `\n  ${warning.package ? `${warning.package}: ` : ''}${warning.message}`,
    );
    if (reasons.length === 0 && project.lock.size > 0)
      return recordPlan(session, { ...observed, steps: [], subject: '' });
    throw new EspalierError('nothing-to-import', `there is nothing that can be imported${reasons.join('')}`, [
      'Only committed work of STP, git subtree, git-vendor, git-subrepo, Braid, vendir and submodules is found. For code that was copied in, declare it and run "espalier repair".',
    ]);
  }

  const { manifest, lock } = await declare(session, writer, settled, findings);
  session.project = withEditedManifest(project, manifest);
  const steps = settled.map(async ({ name, path, tool, result, submodule, bookkeeping }): Promise<Step> => {
    const [to = null, tree] = [lock.get(name), await treeAt(path)];
    const change = {
      action: 'install',
      name,
      path: to?.path ?? path,
      from: null,
      to,
      localEdits: result !== to?.tree,
      conflicts: [] as string[],
      reason: `from ${tool}${bookkeeping ? `, whose ${bookkeeping} goes` : ''}`,
    } as const;
    const place = submodule
      ? { gitlink: { id: submodule.pinned, populated: submodule.gitDir !== undefined } }
      : { committed: { path, tree: tree ?? '' }, checkout: path };
    return { change, ...place, result: { path, tree: result }, stages: [] };
  });
  const subject = `Import ${plural(settled.length, 'package')} from ${[...new Set(settled.map(({ tool }) => tool))].join(' and ')}`;
  return recordPlan(session, {
    ...observed,
    steps: await Promise.all(steps),
    subject,
    files: submoduleFiles(session, settled),
  });
}

/** Adopts what other tools have vendored, in one commit that changes no vendored file. */
export function importPackages(options: ImportOptions): Promise<ApplyResult> {
  return mutate(
    { ...options, hooks: false, build: false },
    { load: readOrStartProject, prepare: (session) => prepareImport(session, options) },
  );
}
