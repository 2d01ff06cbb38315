import { relative, resolve } from 'node:path';
import { commitRelease, type ReleaseCommit } from '../../git/host/commit-release.js';
import { type Host, readHead } from '../../git/host/host.js';
import { checkNoOperation } from '../../git/host/operation.js';
import { uncommittedAmong } from '../../git/host/own-repository.js';
import type { Workspace } from '../../git/host/workspace.js';
import { readIdentity } from '../../git/host/write-commits.js';
import { declined, EspalierError, throwIfAborted } from '../../support/errors.js';
import { normalisePath } from '../../support/paths.js';
import { listSome } from '../../support/text.js';
import { compareEmacsVersions } from '../emacs-version.js';
import { isDated, nextVersion, ownReleases, spellTag } from './next-release.js';
import { type OpenPackage, openPackage } from './open-package.js';
import { findMainFile, libraryOf, versionedFiles } from './own-package.js';

export interface BumpPlan {
  name: string;
  from: string;
  to: string;
  tag: string;
  /** From the top of the repository. */
  files: string[];
}

export interface BumpOptions {
  /** The package's main file. Default: found by the repository's name. */
  file?: string;
  signoff?: boolean;
  /** Asked before anything changes. Default: go ahead. */
  confirm?: (plan: BumpPlan) => boolean | Promise<boolean>;
}

function mainFile({ host, cwd }: Workspace, repository: OpenPackage, file: string | undefined): string {
  if (file === undefined) return findMainFile(repository);
  const path = normalisePath(relative(host.root, resolve(cwd, file)));
  if (repository.files.includes(path)) return path;
  throw new EspalierError('no-main-file', `${file} is not an ordinary file that git tracks in this repository`, [
    'Check the name, or commit the file first.',
  ]);
}

function planBump(repository: OpenPackage, main: string, wanted: string) {
  const name = libraryOf(main);
  const files = versionedFiles(repository, main);
  const from = files[0]?.version;
  if (from === undefined)
    throw new EspalierError('no-version', `${main} states no version that Emacs can read`, [
      `Add a Version header, as "espalier headers ${main}" does, or name the main file with --file FILE.`,
    ]);
  const to = nextVersion(from, wanted);
  const releases = ownReleases([...repository.tags.keys()], [name, ...repository.names]);
  const comparable = releases.find(({ version }) => isDated(version) === isDated(to));
  const like = comparable ?? releases[0];
  const tag = spellTag(to, like);
  if (repository.tags.has(tag))
    throw new EspalierError('tag-exists', `the tag ${tag} already exists`, ['Choose a higher version.']);
  const floors = [
    ...files.map(({ path, version }) => ({ version, place: path })),
    ...(comparable ? [{ version: comparable.version, place: `the tag ${comparable.tag}` }] : []),
  ];
  const floor = floors.find(({ version }) => compareEmacsVersions(to, version) <= 0);
  if (floor)
    throw new EspalierError(
      'version-not-higher',
      `${to} is not higher than ${floor.version}, the version of ${floor.place}`,
      [`Choose a version above ${floor.version}`],
    );
  return {
    plan: { name, from, to, tag, files: files.map(({ path }) => path) },
    files: files.map(({ path, bytes, withVersion }) => ({ path, before: bytes, after: withVersion(to) })),
    annotated: Boolean(like && repository.tags.get(like.tag)),
  };
}

async function checkReady(host: Host, { read }: OpenPackage, { head, files }: ReleaseCommit): Promise<void> {
  await checkNoOperation(host);
  if (head.ref === null)
    throw new EspalierError('detached-head', 'HEAD is detached, so the release would be on no branch', [
      'Switch to a branch first.',
    ]);
  const paths = files.map(({ path }) => path);
  const dirty = await uncommittedAmong(host, paths);
  if (dirty.length > 0)
    throw new EspalierError(
      'uncommitted-changes',
      `uncommitted changes in ${listSome(dirty)} would go into the release`,
      ['Commit or stash them first. A file marked assume-unchanged or skip-worktree counts as changed.'],
    );
  const now = await readHead(host);
  if (
    now.commit !== head.commit ||
    now.ref !== head.ref ||
    files.some(({ path, before }) => !read(path)?.equals(before))
  )
    throw new EspalierError('head-moved', 'the repository changed meanwhile, so nothing was done', [
      'Run the command again.',
    ]);
}

/** Raises the version of the package that the repository holds, commits that alone, and tags it. */
export async function bumpPackage(
  workspace: Workspace,
  wanted: string,
  options: BumpOptions,
): Promise<BumpPlan & { commit: string }> {
  const { host, runtime } = workspace;
  const [repository, head] = await Promise.all([openPackage(host), readHead(host), readIdentity(host)]);
  const { plan, files, annotated } = planBump(repository, mainFile(workspace, repository, options.file), wanted);
  const release = {
    head,
    files,
    annotated,
    tag: plan.tag,
    signoff: options.signoff,
    message: `Release version ${plan.to}`,
  };
  await checkReady(host, repository, release);
  if (options.confirm) {
    if (!(await options.confirm(plan))) throw declined();
    // The question may have been open for a long time.
    await checkReady(host, repository, release);
  }
  throwIfAborted(runtime.signal);
  return { ...plan, commit: await commitRelease(host, release, runtime.signal) };
}
