import { posix } from 'node:path';
import { findMovedFolder } from '../../plan/observe/find-moved.js';
import { remoteBasename } from '../../state/manifest/remote-forms.js';
import { ancestors } from '../../support/paths.js';
import type { Findings, Found, Survey } from '../found.js';

/** `git subtree` and git-vendor. The first stores no address, so a remote of the host with the folder's name is taken for it. */
export async function importSubtrees({ host, scratchRepo, files, marks }: Survey): Promise<Findings> {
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
  const search = { files: [...files.values()], taken: [...marks.keys()].filter((path) => folders.has(path)) };
  const found = [...marks].map(async ([added, [mark]]): Promise<Found[]> => {
    const path = folders.has(added) ? added : mark?.tree && (await findMovedFolder(scratchRepo, mark.tree, search));
    if (!mark || !path) return [];
    const [vendorName, vendorRemote, follows] = ['name', 'repository', 'ref'].map((key) =>
      mark.trailers.get(`git-vendor-${key}`),
    );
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
        tree: mark.tree,
        follows,
        hasNoUpdatePolicy: !follows,
      },
    ];
  });
  return { packages: (await Promise.all(found)).flat() };
}
