/* What a package is made of: its own code, and each submodule that is inlined in it. */

import { posix } from 'node:path';
import { folderLicensedBy } from '../../content/nearest-licences.js';
import { pathMapOf } from '../../content/path-map.js';
import { parseGitmodules } from '../../git/plumbing/gitmodules.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { listFiles } from '../../git/plumbing/trees.js';
import { submoduleUrl } from '../../git/remote/remote-url.js';
import type { Installed } from '../../plan/decide/plan-changes.js';
import { observePackages } from '../../plan/observe/locate-packages.js';
import { METADATA_FILES } from '../../review/licences/read-metadata.js';
import { insistOnWhole } from '../../sources/pristine-store.js';
import { takesOnlyShipped } from '../../state/filter.js';
import type { LockEntry } from '../../state/lock/lock.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import type { RawPath } from '../../support/paths.js';
import { fromRaw, isWithin, joinPath, toRaw } from '../../support/paths.js';
import { compareText, redact } from '../../support/text.js';
import type { Session } from '../session.js';
import { upstreamFiles } from './upstream-files.js';

export interface SubmoduleComponent {
  /** From the top of the package's upstream. */
  path: string;
  url: string;
  /** `undefined` where upstream could not be asked, since the vendored files do not record it. */
  commit: string | undefined;
}

/** A file of the package, under the path that it has upstream. */
export interface VendoredFile extends FileEntry {
  place: RawPath;
}

export interface PackageContents {
  name: string;
  entry: LockEntry;
  vendored: VendoredFile[];
  /** Upstream's licence, metadata and README files near the vendored ones. Empty for a package that holds them all. */
  around: FileEntry[];
  /** Each comes before those inside it. */
  submodules: SubmoduleComponent[];
  /** Why upstream could not be read, so that `around` and `submodules` may be incomplete. */
  problem: EspalierError | undefined;
}

export function nameOfSubmodule(packageName: string, { path }: SubmoduleComponent): string {
  return `${packageName}/${path}`;
}

/** The innermost submodule that holds a path of upstream's, other than one at that very path. */
export function submoduleAround(submodules: SubmoduleComponent[], path: RawPath): SubmoduleComponent | undefined {
  return submodules.findLast((each) => path !== toRaw(each.path) && isWithin(path, toRaw(each.path)));
}

/** The installed packages, by name. */
export async function installedPackages(session: Session): Promise<{ name: string; installed: Installed }[]> {
  const packages = [...(await observePackages(session)).installed];
  return packages.sort(([a], [b]) => compareText(a, b)).map(([name, installed]) => ({ name, installed }));
}

async function vendoredFiles(session: Session, name: string, { entry, tree }: Installed): Promise<VendoredFile[]> {
  if (!tree) insistOnWhole(await session.pristine.find(name, entry, { reach: 'upstream' }));
  const { toUpstream } = pathMapOf(entry);
  const isLegal = (path: RawPath) => folderLicensedBy(path) !== undefined;
  return (await listFiles(session.scratchRepo, tree ?? entry.tree)).map((file) => {
    const origin = toUpstream(file.path);
    // A licence file that came through a link may have any name upstream. Here it keeps the link's.
    const cameThroughLink = entry.licenseFiles?.[fromRaw(file.path)] !== undefined && !isLegal(origin);
    const path = cameThroughLink ? joinPath(toRaw(entry.subdir ?? ''), file.path) : origin;
    return { ...file, path, place: file.path };
  });
}

function needsNoUpstream({ sources }: Session, entry: LockEntry, vendored: VendoredFile[]): boolean {
  const { subdir, include, exclude, files, submodules, method } = entry;
  const lacksMetadata = sources[method].identify && !vendored.some(({ path }) => METADATA_FILES.includes(path));
  const isFiltered = subdir || include || exclude || files || takesOnlyShipped(entry);
  return !(isFiltered || submodules === 'inline' || lacksMetadata);
}

/**
 * The submodules that the vendored .gitmodules files declare, for when upstream cannot be asked. Their commits are
 * unknown.
 */
async function declaredSubmodules({ scratchRepo }: Session, entry: LockEntry, vendored: FileEntry[]) {
  const found: SubmoduleComponent[] = [];
  const lists = vendored.filter(({ path }) => entry.submodules === 'inline' && posix.basename(path) === '.gitmodules');
  for (const list of lists.sort((a, b) => a.path.length - b.path.length)) {
    const parentUrl = submoduleAround(found, list.path)?.url ?? entry.remote;
    for (const module of await parseGitmodules(scratchRepo.repo, await scratchRepo.read(list.id))) {
      const path = joinPath(fromRaw(posix.dirname(list.path)), module.path);
      const url = module.settings.get('url')?.at(-1);
      const isThere = vendored.some((file) => isWithin(file.path, toRaw(path)));
      if (url && isThere) found.push({ path, url: submoduleUrl(url, parentUrl), commit: undefined });
    }
  }
  return found;
}

/** Upstream, or the cache, is asked only for what the package's own files cannot tell. */
export async function contentsOf(session: Session, name: string, installed: Installed): Promise<PackageContents> {
  const { entry } = installed;
  const vendored = await vendoredFiles(session, name, installed);
  const alone = { name, entry, vendored, around: [], submodules: [], problem: undefined };
  if (needsNoUpstream(session, entry, vendored)) return alone;
  const taken = vendored.map(({ path }) => path);
  const upstream = await orFailure(upstreamFiles(session, name, entry, taken));
  const found =
    upstream instanceof EspalierError
      ? { ...alone, submodules: await declaredSubmodules(session, entry, vendored), problem: upstream }
      : { ...alone, submodules: upstream.submodules, around: upstream.files };
  const submodules = found.submodules.map((each) => ({ ...each, url: redact(each.url) }));
  return { ...found, submodules: submodules.sort((a, b) => compareText(a.path, b.path)) };
}
