import { posix, relative, resolve } from 'node:path';
import { adoptCopy } from '../../adopt/adopt-copy.js';
import type { FoundPackage } from '../../adopt/found.js';
import { filesOf } from '../../git/plumbing/placed.js';
import type { TreeEdit } from '../../git/plumbing/trees.js';
import { EMPTY_TREE, editTree, entryAt, listFiles, MODE } from '../../git/plumbing/trees.js';
import { isLocalPath } from '../../git/remote/remote-url.js';
import { headTreeOf } from '../../plan/context.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { observe } from '../../plan/observe/observe.js';
import { fetchOwnTrees } from '../../plan/observe/pristine.js';
import { standingOf } from '../../plan/standing.js';
import { claimsOf, firstOverlap, fromRoot } from '../../state/check-values.js';
import { versionLabel } from '../../state/lock/lock.js';
import { expandRemote } from '../../state/manifest/remote-forms.js';
import { inferMethod } from '../../state/methods.js';
import type { Project } from '../../state/project.js';
import { withEditedManifest } from '../../state/project.js';
import { collectWarnings } from '../../state/warnings.js';
import { EspalierError } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import {
  ancestors,
  commonFolder,
  fromRaw,
  isWithin,
  joinPath,
  normalisePath,
  pathFrom,
  toRaw,
} from '../../support/paths.js';
import { redact } from '../../support/text.js';
import type { Preparation } from '../change/plan-and-apply.js';
import { planAndApply } from '../change/plan-and-apply.js';
import type { RunOptions } from '../change/preview.js';
import { nameFor, parseOperand } from '../edit/add.js';
import { editedProject, readOrStartProject } from '../edit/edit.js';
import type { ApplyResult } from '../options.js';
import type { Session } from '../session.js';
import { sourceOfForm } from '../wiring.js';
import { evidenceOf } from './adopt-evidence.js';
import { declare } from './import-declare.js';
import { ImportedManifest } from './import-manifest.js';
import { findOwnedFiles } from './owned-files.js';

export interface AdoptRequest {
  /** A folder or a file, as it was typed. */
  path: string;
  /** `REMOTE`, perhaps with `@VERSION`. */
  remote: string;
  name?: string;
  /** The package is to own only the files that match upstream's. */
  shared?: boolean;
}

/** Folders of these names say nothing about what is in them. */
const GENERIC_FOLDER_NAME =
  /^(src|source|include|lib|libs|external|extern|vendor|deps|third[-_]?party|3rdparty|js|css|scripts|styles|fonts|static|assets|\.)$/i;

function cannotAdopt(problem: string, hint: string): EspalierError {
  return new EspalierError('nothing-to-adopt', problem, [hint]);
}

/** The committed files at a path that no package owns, and their folder. */
async function findCopy(
  session: Session,
  typed: string,
): Promise<{ folder: string; tree: string; file?: string; shared?: boolean }> {
  const { scratchRepo, project, host } = session;
  const path = normalisePath(relative(host.root, resolve(project.cwd, typed)) || '.');
  const headTree = await headTreeOf(session);
  const entry = await entryAt(scratchRepo, headTree, toRaw(path));
  if (!entry)
    throw cannotAdopt(
      `${typed} is not in the last commit`,
      'Check the path. A copy must be committed before it is adopted.',
    );
  if (entry.mode === MODE.gitlink) throw cannotAdopt(`${typed} is a submodule`, 'Take it over with: espalier import');
  const claims = claimsOf(project.lock, project.folder);
  const owner = claims.find((claim) => isWithin(path, claim.path));
  if (owner)
    throw cannotAdopt(
      `${typed} already belongs to the package ${owner.name}`,
      `To match its lock entry to its files: espalier repair ${owner.name}`,
    );
  if (entry.mode !== MODE.tree) {
    const file = posix.basename(path);
    return {
      folder: posix.dirname(path),
      tree: await editTree(scratchRepo, EMPTY_TREE, [[toRaw(file), entry]]),
      file,
      shared: true,
    };
  }
  const own = [project.manifestPath, project.lockPath, joinPath(project.folder, '.espalier')];
  const others = [...claims.map((claim) => claim.path), ...own].filter(
    (other) => path === '.' || isWithin(other, path),
  );
  const tree = await editTree(
    scratchRepo,
    entry.id,
    others.map((other) => [toRaw(pathFrom(path, other)), null]),
  );
  return { folder: path, tree, shared: others.length > 0 || undefined };
}

/** The keys that say which files a package has, and where. Joining finds them anew. */
const LAYOUT_KEYS = ['path', 'subdir', 'include', 'exclude', 'files', 'shared'];

/**
 * Adds a further part to a package that is already vendored. Returns both parts as one copy, and the project without
 * the package's old layout keys.
 */
async function joinPackage(
  session: Session,
  name: string,
  part: { folder: string; tree: string },
): Promise<{ folder: string; tree: string; project: Project }> {
  const { scratchRepo, project } = session;
  const standing = (await observePackages(session)).installed.get(name)?.standing;
  if (standing?.kind !== 'present')
    throw new EspalierError(
      'already-declared',
      `there is already a package named ${name}, and its files are not in place`,
      ['Run "espalier apply" first, or give this one another name with --name.'],
    );
  const files = await filesOf(scratchRepo, [standing.committed, { path: part.folder, tree: part.tree }]);
  const folder = commonFolder(part.folder, [...files.keys()].map(fromRaw));
  const placed = [...files].map(([path, file]): TreeEdit => [pathFrom(toRaw(folder), path), file]);
  return {
    folder,
    tree: await editTree(scratchRepo, EMPTY_TREE, placed),
    project: editedProject(project, (editor) => {
      for (const key of LAYOUT_KEYS) editor.delete(['packages', name, key]);
    }),
  };
}

function nameOf(
  { manifest, lock, folder }: Project,
  copy: { folder: string; file?: string },
  remote: string,
  given: string | undefined,
): string {
  const place = copy.file ? joinPath(copy.folder, copy.file) : copy.folder;
  const declared = [...manifest.packages.values()].find(
    ({ name, path }) => !lock.has(name) && fromRoot(folder, path) === place,
  );
  const own = copy.file ? posix.parse(copy.file).name : posix.basename(copy.folder);
  // One file of a published package, such as jquery-3.5.1.min.js, is better known by the package's name.
  const takesRemoteName = GENERIC_FOLDER_NAME.test(own) || (copy.file && sourceOfForm(remote).identify);
  const name = given ?? declared?.name ?? (takesRemoteName ? nameFor(remote) : own).replace(/^[.-]+/, '');
  const other = manifest.packages.get(name)?.remote;
  const isOtherUpstream = other !== undefined && redact(other) !== redact(expandRemote(remote));
  const isNameTaken = lock.has(name) ? isOtherUpstream || !other : isOtherUpstream && given === undefined && !declared;
  if (isNameTaken)
    throw new EspalierError('already-declared', `there is already a package named ${name}, from another remote`, [
      'Give this one another name with --name.',
    ]);
  return name;
}

async function prepareAdoption(given: Session, request: AdoptRequest): Promise<Preparation> {
  const warnings = collectWarnings();
  const session = { ...given, warn: warnings.warn };
  const { project, scratchRepo, runtime } = session;
  const committed = await findCopy(session, request.path);
  const parsed = parseOperand(request.remote, project);
  const typed = present(parsed.remote ?? parsed.name, 'the remote');
  const isLocal = isLocalPath(typed) && !project.manifest.archives.has(typed) && !/^([/~]|[a-z]:)/i.test(typed);
  const remote = isLocal ? normalisePath(relative(project.root, resolve(project.cwd, typed))) : typed;
  const name = nameOf(project, committed, isLocal ? remote : typed, request.name);
  const joined = project.lock.has(name) ? await joinPackage(session, name, committed) : undefined;
  const copy = joined ? { ...joined, shared: true } : { ...committed, shared: committed.shared ?? request.shared };
  await fetchOwnTrees(session, [copy.tree]);
  const declared = project.manifest.packages.get(name);
  const method = declared?.method ?? inferMethod(session.sources, expandRemote(typed), project.manifest);
  const isLabelled = session.sources[method].versionIsLabel && !session.sources[method].releasesOf?.(typed);
  const typedVersion = parsed.version && (session.sources[method].typedVersion?.(parsed.version) ?? parsed.version);
  const version = typedVersion ?? (declared?.constraint?.kind === 'exact' ? declared.constraint.text : declared?.ref);
  const settings = { remote, method, version: isLabelled ? version : undefined, shared: copy.shared };
  const found: FoundPackage = {
    tool: 'a copy',
    name,
    path: copy.folder,
    parts: copy.shared ? [] : undefined,
    settings,
  };

  const files = await listFiles(scratchRepo, await headTreeOf(session));
  const folders = new Set(files.flatMap(({ path }) => ancestors(fromRaw(path))));
  // `parts` keeps the copy from choosing the manifest's `directory`: one copy is too little to go by.
  const writer = new ImportedManifest(joined?.project ?? project, {
    packages: [{ ...found, parts: [] }],
    squashed: false,
    folders,
  });
  const adopted = await runtime.reporter.phase(`Finding the version of ${name}`, (status) =>
    adoptCopy(
      { ...session, specOf: (each) => writer.specOf(each) },
      { found, tree: copy.tree, version, shared: copy.shared, isProjectFolder: GENERIC_FOLDER_NAME.test(copy.folder) },
      status,
    ),
  );
  const paired = adopted.match.pairings.flatMap(({ path, source }) => (source === undefined ? [] : fromRaw(path)));
  const vouched = adopted.isPairedByName && !committed.file ? [] : paired;
  const { entry, files: place } = adopted.entry.shared
    ? await findOwnedFiles(session, await headTreeOf(session), { name, entry: adopted.entry, vouched })
    : { entry: adopted.entry, files: { path: adopted.path, tree: adopted.result } };
  const { manifest, lock } = await declare(session, writer, [{ ...adopted, entry, result: place.tree }], {
    packages: [],
  });
  const overlap = firstOverlap(lock, project.folder);
  if (overlap) throw new EspalierError('path-overlap', overlap.message, ['Adopt a narrower path.']);
  const recorded = {
    entry: lock.get(name),
    files: place,
    found: standingOf(place),
    ...evidenceOf({ ...adopted, entry }),
  };
  const subject = `Adopt ${name} ${versionLabel(adopted.entry)}`;
  const observed = await observe(session);
  return {
    goal: {
      kind: 'record',
      observed,
      packages: new Map([[name, recorded]]),
      files: [],
      subject,
      joinsStagedWork: false,
    },
    project: withEditedManifest(project, manifest),
    warnings: warnings.list(),
  };
}

/** Takes over a folder or a file that was copied in by hand, in one commit that changes no vendored file. */
export function adopt(request: AdoptRequest, options: RunOptions): Promise<ApplyResult> {
  return planAndApply(
    { ...options, hooks: false, build: false },
    { load: readOrStartProject, prepare: (session) => prepareAdoption(session, request) },
  );
}
