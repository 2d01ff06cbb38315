import { readFileSync, readlinkSync } from 'node:fs';
import { readSample } from '../../content/find-renames.js';
import { fingerprintOf } from '../../content/likeness.js';
import { listIndex, untrackedPaths } from '../../git/host/index-file.js';
import { WorkTree } from '../../git/host/work-tree.js';
import { objectId } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { listFiles } from '../../git/plumbing/trees.js';
import type { RawPath } from '../../support/paths.js';
import { onDisk } from '../../support/paths.js';
import type { PlanContext } from '../context.js';
import { headTreeOf } from '../context.js';
import type { HostFiles } from '../decide/find-matches.js';
import type { PackageLocation } from '../decide/locate.js';
import { locate } from '../decide/locate.js';
import type { PackageDescription } from '../decide/sought.js';
import { MOST_READ, worthReading } from '../decide/sought.js';

/**
 * Where a package's committed files, given by their names in it, lie on disk. A move that is not committed yet
 * can only have taken them to paths that HEAD lacks.
 */
export async function locateOnDisk(
  context: PlanContext,
  { locked, declared, fileNamed }: PackageDescription,
  committed: Map<RawPath, FileEntry>,
): Promise<PackageLocation> {
  const { host, scratchRepo } = context;
  const disk = new WorkTree(host.root);
  const index = new Map((await listIndex(host)).map((entry) => [entry.path, entry]));
  const isFile = (path: RawPath) => disk.stat(path)?.isDirectory() === false;
  const isThere = (path: RawPath) => index.get(path)?.skipped === true || isFile(path);
  const inHead = new Set((await listFiles(scratchRepo, await headTreeOf(context))).map(({ path }) => path));
  const files = [...committed].map(([name, { path, id }]) => ({
    ...fileNamed(name),
    home: path,
    isOwned: true,
    pristine: { id },
  }));
  const listing: HostFiles = new Map([...inHead].filter(isThere).map((path) => [path, {}]));
  for (const { home, pristine } of files) if (listing.has(home)) listing.set(home, { sample: pristine });

  const candidates = [...index.keys(), ...(await untrackedPaths(host)), ...files.map((file) => file.declared)];
  const arrived = [...new Set(candidates)].filter((path) => !inHead.has(path) && isFile(path));
  for (const file of arrived.length > 0 ? files.filter(({ home }) => !listing.has(home)).slice(0, MOST_READ) : [])
    file.pristine = await readSample(scratchRepo, file.pristine.id);
  const { paths, mostBytes } = worthReading(arrived, files);
  for (const path of paths) {
    const stats = disk.stat(path);
    if (!stats || stats.size > mostBytes) continue;
    const file = onDisk(host.root, path);
    const content = stats.isSymbolicLink() ? readlinkSync(file, 'buffer') : readFileSync(file);
    const id = index.get(path)?.id ?? objectId('blob', content);
    listing.set(path, { sample: { id, fingerprint: fingerprintOf(content) }, isUncommitted: true });
  }
  return locate({ locked, declared, files }, listing);
}
