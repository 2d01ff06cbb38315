import type { InlinedSubmodule } from '../../content/inline-submodules.js';
import { inlineSubmodules } from '../../content/inline-submodules.js';
import { folderLicensedBy, foldersUpFrom, followLinks } from '../../content/nearest-licences.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { entryAt, listFiles, MODE } from '../../git/plumbing/trees.js';
import { mayTellLicence } from '../../review/licences/find-licences.js';
import type { LockEntry } from '../../state/lock/lock.js';
import type { RawPath } from '../../support/paths.js';
import { ancestors, toRaw } from '../../support/paths.js';
import { fetchUpstream } from '../fetch-upstream.js';
import type { Session } from '../session.js';

export interface FilesAround {
  /** The files that may tell the licence of those that were taken. All can be read. */
  files: FileEntry[];
  submodules: InlinedSubmodule[];
}

/** Finds upstream's licence files and metadata in the folders above the files that were `taken`, at an entry's version. */
export async function upstreamFiles(
  session: Session,
  name: string,
  entry: LockEntry,
  taken: RawPath[],
): Promise<FilesAround> {
  const { scratchRepo } = session;
  const { root, metadata, url, fetchBlobs } = await fetchUpstream(session, name, entry);
  const modules = await entryAt(scratchRepo, root, '.gitmodules');
  if (modules) await fetchBlobs?.([modules.id]);
  const folders = new Set(['.', ...taken.flatMap(ancestors)]);
  const submodules: InlinedSubmodule[] = [];
  const whole = await inlineSubmodules(session, root, {
    name,
    wants: (path) => entry.submodules === 'inline' && folders.has(toRaw(path)),
    onInlined: (submodule) => submodules.push(submodule),
    url,
    folder: '',
    depth: 0,
    skipsUnwanted: false,
  });
  const all = await listFiles(scratchRepo, whole);
  // The folder whose code a licence file or a metadata file speaks for.
  const folderOf = (path: RawPath) => folderLicensedBy(path) ?? foldersUpFrom(path)[1] ?? '.';
  const relevant = all.filter(({ path }) => mayTellLicence(path) && folders.has(folderOf(path)));
  await fetchBlobs?.(relevant.map(({ id }) => id));
  const read = async ({ id }: FileEntry) => {
    await fetchBlobs?.([id]);
    return scratchRepo.read(id);
  };
  const followed = await Promise.all(relevant.map((file) => followLinks(file, all, read)));
  const files = relevant.flatMap(({ path }, index) => (followed[index] ? { ...followed[index], path } : []));
  await fetchBlobs?.(files.map(({ id }) => id));
  // A wheel's METADATA lies outside the tree.
  const described = metadata === undefined ? undefined : await scratchRepo.info(metadata);
  if (described && !all.some(({ id }) => id === described.id))
    files.push({ path: 'PKG-INFO', mode: MODE.file, id: described.id });
  return { files, submodules };
}

/** For a download that follows a repository's releases: the entry of that release in the repository. */
export async function releaseOfDownload(
  { upstreams }: Session,
  { releases, version, path, tree }: LockEntry,
): Promise<LockEntry | undefined> {
  const commit = releases && version && (await upstreams.get(releases).refs()).tags.get(version);
  return releases && commit ? { method: 'git', remote: releases, version, commit, path, tree } : undefined;
}
