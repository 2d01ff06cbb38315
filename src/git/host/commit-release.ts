import { join } from 'node:path';
import { EspalierError, messageOf, throwIfAborted, toEspalierError } from '../../support/errors.js';
import { readIfPresent, writeAtomically } from '../../support/files.js';
import { listSome } from '../../support/text.js';
import { git, type Repo, withEnv } from '../plumbing/run-git.js';
import { configFlag, type Head, type Host, moveRef, readHead } from './host.js';

export interface ReleaseCommit {
  /** Where the branch stands. The files are as committed there. */
  head: Head;
  files: { path: string; before: Buffer; after: Buffer }[];
  message: string;
  tag: string;
  annotated: boolean;
  signoff?: boolean;
}

/** Hooks inherit the environment, and their patterns must work as usual. */
function forHooks(host: Host): Repo {
  return withEnv(host, { GIT_LITERAL_PATHSPECS: undefined });
}

/** The commit on top of `head`, if one has been made, and whether it holds more than the release. */
async function madeCommit(
  host: Host,
  { head, files }: ReleaseCommit,
): Promise<{ id: string; otherPaths: string[] } | null> {
  const { commit: id, ref } = await readHead(host);
  if (id === null || id === head.commit) return null;
  if (ref !== head.ref || (await git(host, ['rev-list', '--parents', '-1', id, '--'])) !== `${id} ${head.commit}`)
    throw new EspalierError('head-moved', 'something else moved HEAD meanwhile');
  const paths = (await git(host, ['diff-tree', '-r', '-z', '--name-only', '--no-commit-id', id, '--'])).split('\0');
  if (!files.some(({ path }) => paths.includes(path)))
    throw new EspalierError('head-moved', 'something else made a commit meanwhile');
  return { id, otherPaths: paths.filter((path) => path && !files.some((file) => file.path === path)) };
}

/** Returns the files that someone else has written to since. They are left as they are. */
async function undo(host: Host, release: ReleaseCommit): Promise<string[]> {
  const { head, files } = release;
  const made = await madeCommit(host, release);
  if (made) await moveRef(host, head.ref, { from: made.id, to: head.commit, reason: 'espalier: undo bump' });
  const changedByOthers: string[] = [];
  for (const { path, before, after } of files) {
    const now = readIfPresent(join(host.root, path));
    if (now?.equals(after)) writeAtomically(join(host.root, path), before);
    else if (!now?.equals(before)) changedByOthers.push(path);
  }
  if (made) await git(host, ['reset', '--quiet', 'HEAD', '--', ...files.map(({ path }) => path)]);
  return changedByOthers;
}

async function undoAfter(failure: unknown, host: Host, release: ReleaseCommit): Promise<EspalierError> {
  const { code, message } = toEspalierError(failure);
  const left = await undo({ ...host, shielded: true }, release).then(
    (changedByOthers) => changedByOthers.length > 0 && `something else changed ${listSome(changedByOthers)} meanwhile`,
    messageOf,
  );
  const hint = left
    ? `The bump was not wholly undone, because ${left}. See "git status" and "git log".`
    : 'Nothing was changed. Put that right, and run the command again.';
  return new EspalierError(code, message, [hint], failure);
}

/**
 * Writes the files, commits them alone and tags the commit, or does none of it. This is the user's own
 * code, so the commit is an ordinary one, with their hooks and their signature.
 */
export async function commitRelease(host: Host, release: ReleaseCommit, signal?: AbortSignal): Promise<string> {
  const { files, message, tag } = release;
  const config = await host.settings();
  // A signed tag is annotated, and git would open an editor for its message.
  const annotation = release.annotated || configFlag(config, 'tag.gpgsign') ? ['--message', message] : [];
  try {
    for (const { path, after } of files) writeAtomically(join(host.root, path), after);
    const pathspecs = files.map(({ path }) => `:(literal)${path}`);
    const signoff = release.signoff ? ['--signoff'] : [];
    await git(forHooks(host), ['commit', '--quiet', '--only', ...signoff, '--message', message, '--', ...pathspecs]);
    const made = await madeCommit(host, release);
    if (!made) throw new EspalierError('head-moved', 'something else moved HEAD meanwhile');
    if (made.otherPaths.length > 0)
      throw new EspalierError('hook-failed', `a commit hook added ${listSome(made.otherPaths)} to the release commit`);
    throwIfAborted(signal);
    await git(forHooks(host), ['tag', ...annotation, '--', tag, made.id]);
    return made.id;
  } catch (error) {
    throw await undoAfter(error, host, release);
  }
}
