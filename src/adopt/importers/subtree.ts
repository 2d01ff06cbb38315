import { posix } from 'node:path';
import { readSample } from '../../content/find-renames.js';
import type { Placed } from '../../git/plumbing/placed.js';
import type { ScratchRepo } from '../../git/plumbing/scratch-repo.js';
import type { FileEntry } from '../../git/plumbing/trees.js';
import { listFiles } from '../../git/plumbing/trees.js';
import type { HostFiles } from '../../plan/decide/find-matches.js';
import { locate } from '../../plan/decide/locate.js';
import type { SoughtFile } from '../../plan/decide/sought.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { Footprint } from '../../support/footprint.js';
import { ancestors, fromRaw, joinPath, toRaw } from '../../support/paths.js';
import type { FoundPackage, ImportFindings, Survey } from '../found.js';

/** The folder that holds most of a subtree whose own folder is gone. Only files of upstream's names are compared. */
async function findMovedSubtree(scratchRepo: ScratchRepo, { path, tree }: Placed, unclaimed: FileEntry[]) {
  const place = { folder: toRaw(path), isShared: false };
  const files: SoughtFile[] = [];
  for (const { path: name, id } of await listFiles(scratchRepo, tree)) {
    const home = joinPath(place.folder, name);
    files.push({
      name,
      home,
      declared: home,
      isOwned: true,
      isWanted: true,
      pristine: await readSample(scratchRepo, id),
    });
  }
  const names = new Set(files.map(({ name }) => posix.basename(name)));
  const listing: HostFiles = new Map();
  for (const file of unclaimed.filter((each) => names.has(posix.basename(each.path))))
    listing.set(file.path, { sample: await readSample(scratchRepo, file.id) });
  const location = locate({ locked: place, declared: place, files }, listing);
  const isMoved = location.kind === 'moved' && location.folder !== '.' && location.places.size * 2 >= files.length;
  return isMoved ? fromRaw(location.folder) : undefined;
}

/**
 * Imports the work of `git subtree` and git-vendor. `git subtree` stores no address, so the host's remote with the
 * folder's name is used.
 */
export async function importSubtrees({ host, scratchRepo, files, marks }: Survey): Promise<ImportFindings> {
  const folders = new Set([...files.keys()].flatMap(ancestors));
  const remotes = (await host.settings()).flatMap(({ key, value }) => {
    const name = /^remote\.(.+)\.url$/.exec(key)?.[1];
    return name === undefined || name === 'origin'
      ? []
      : {
          names: [name.replace(/^upstream[-_]|[-_](upstream|remote|subtree)$/, ''), remoteBasename(value)],
          url: value,
        };
  });
  const taken = Footprint.of([...marks.keys()].map((path) => ({ folder: toRaw(path) })));
  const unclaimed = [...files.values()].filter(({ path }) => !taken.contains(path));
  const found = [...marks].map(async ([added, [mark]]): Promise<FoundPackage[]> => {
    const path = folders.has(added)
      ? added
      : mark?.tree && (await findMovedSubtree(scratchRepo, { path: added, tree: mark.tree }, unclaimed));
    if (!mark || !path) return [];
    const vendorName = mark.trailers.get('git-vendor-name');
    const vendorRemote = mark.trailers.get('git-vendor-repository');
    const follows = mark.trailers.get('git-vendor-ref');
    const name = vendorName ?? posix.basename(path);
    const remote =
      vendorRemote ?? mark.trailers.get('remote') ?? remotes.find(({ names }) => names.includes(name))?.url;
    return [
      {
        tool: vendorName ? 'git-vendor' : 'git subtree',
        name,
        path,
        // A move is only a guess, which the user confirms by naming the remote.
        settings: { remote: path === added ? remote : undefined, method: 'git' },
        commit: mark.commit,
        isFromTrailer: true,
        tree: mark.tree,
        follows,
        hasNoUpdatePolicy: !follows,
      },
    ];
  });
  return { packages: (await Promise.all(found)).flat() };
}
