import { join, posix } from 'node:path';
import { orFailure } from '../adopt/entry-for.js';
import type { Findings, Found } from '../adopt/found.js';
import { withoutSubmodules } from '../adopt/importers/submodules.js';
import { type Settled, settle } from '../adopt/settle.js';
import { surveyRepository } from '../adopt/survey.js';
import { observe } from '../apply/observe.js';
import type { FileWrite } from '../apply/recipe.js';
import { WorkTree } from '../apply/work-tree.js';
import { entryAt, MODE } from '../git/trees.js';
import { Upstreams } from '../git/upstreams.js';
import type { Step } from '../plan/step.js';
import { fromRoot, MANIFEST_FILES } from '../state/check-values.js';
import { canonicalEntry, type Lock } from '../state/lock.js';
import { layoutOf, readProject, withEditedManifest } from '../state/project.js';
import { EspalierError } from '../support/errors.js';
import { readIfPresent } from '../support/files.js';
import { fromRaw, toRaw } from '../support/paths.js';
import { forEachPackage } from '../support/runtime.js';
import { compareText, plural } from '../support/text.js';
import { readOrStartProject } from './edit.js';
import { mutate, type RunOptions } from './execute.js';
import { ImportedManifest } from './import-manifest.js';
import type { ApplyResult } from './options.js';
import { headTreeOf, type Prepared } from './prepare-plan.js';
import { recordPlan, withLibraries } from './record.js';
import type { Session } from './session.js';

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

/** Dependencies stay out of the manifest where the ecosystem would bring them in by itself. */
async function declare(
  session: Session,
  writer: ImportedManifest,
  settled: Settled[],
  { groups = new Map() }: Findings,
): Promise<{ manifest: Buffer; lock: Lock }> {
  const { project, warn } = session;
  const names = new Set(settled.map(({ name }) => name));
  const kept = new Map(
    [...groups].map(([group, members]): [string, string[]] => {
      const absent = members.filter((member: string) => !names.has(member));
      if (absent.length > 0)
        warn({ code: 'not-imported', message: `the group ${group} lists ${absent.join(', ')}, which is not imported` });
      return [names.has(group) ? `${group}-group` : group, members.filter((member: string) => names.has(member))];
    }),
  );
  const grouped = new Set([...kept.values()].flat());
  const hidden = new Set(
    settled.filter(({ name, dependency }) => dependency && !grouped.has(name)).map(({ name }) => name),
  );
  const trees = new Map(settled.map(({ name, result }) => [name, result]));
  for (let ignore: string[] = []; ; ) {
    const stated = (found: Settled) =>
      Object.entries(found.requires ?? {}).filter(
        ([other]) => hidden.has(other) && found.settings.requires !== undefined,
      );
    const declared = settled
      .filter(({ name }) => !hidden.has(name))
      .map((found) => ({
        ...found,
        settings: {
          ...found.settings,
          requires: stated(found).length > 0 ? Object.fromEntries(stated(found)) : undefined,
        },
      }));
    const manifest = writer.write(declared, { groups: kept, ignore });
    const entries = settled.map(
      ({ name, entry, tool }) =>
        [name, hidden.has(name) ? canonicalEntry({ ...entry, dependency: true, foundIn: tool }) : entry] as const,
    );
    const described = await withLibraries(session, {
      manifest: withEditedManifest(project, manifest).manifest,
      lock: new Map([...project.lock, ...entries]),
      trees,
    });
    const orphans = [...hidden].filter((name) => !described.lock.has(name) || !described.lock.get(name)?.provides);
    const vouchers = settled.filter(
      (found) =>
        !hidden.has(found.name) &&
        found.settings.requires === undefined &&
        orphans.some((name) => Object.hasOwn(found.requires ?? {}, name)),
    );
    if (vouchers.length > 0) for (const found of vouchers) found.settings.requires = {};
    else if (orphans.length > 0) for (const name of orphans) hidden.delete(name);
    else if (described.missing.length > 0) {
      ignore = [...ignore, ...described.missing];
      warn({
        code: 'requirement-ignored',
        message: `${described.missing.join(', ')}: required, but not among the packages, and so listed under "emacs.ignore"; take them out of that list to have them vendored`,
      });
    } else return { manifest, lock: described.lock };
  }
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
    ? await runtime.reporter.stage('Reading the history', () =>
        surveyRepository({ host, bench, head: head.commit ?? '', headTree, taken, leave }),
      )
    : { packages: [], squashed: false };
  if (!session.project.manifestBytes && findings.folder) {
    session.project = readProject(layoutOf(join(host.root, findings.folder, MANIFEST_FILES[0]), session.project));
    session.upstreams = new Upstreams(host, runtime, session.project.dir);
  }
  const { project } = session;
  const writer = new ImportedManifest(project, findings);
  const treeAt = async (path: string) =>
    [await entryAt(bench, headTree, toRaw(path))].find((entry) => entry?.mode === MODE.tree)?.id;
  const results = await forEachPackage(
    runtime,
    'Finding pristine versions',
    complete(session, findings.packages, options.remotes),
    async (found) => {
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
    },
  );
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
