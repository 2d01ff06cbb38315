/* GNU and NonGNU ELPA release a package when its Version header changes. Its repository may never tag that commit. */

import { readFileHistoryMatching } from '../../git/plumbing/file-history.js';
import type { Upstream } from '../../git/remote/upstream.js';
import type { ListedRelease, SourceContext, UntaggedReleases } from '../../sources/source.js';
import { compareEmacsVersions } from '../emacs-version.js';
import { readIndex } from '../sources/archive-index.js';
import { openTree } from './contents.js';
import { isElpa, listingsOf } from './discover.js';
import { decodeSource, headerVersion } from './headers.js';
import { findFile } from './layout.js';

const VERSION_LINE = '^;+[[:space:]]*([Pp]ackage-)?[Vv]ersion[[:space:]]*:';

async function newest(
  context: SourceContext,
  library: string,
  { insists = false } = {},
): Promise<ListedRelease | undefined> {
  const archives = [...context.archives.keys()].filter((name) => isElpa(context, name) && !/-devel$/.test(name));
  const [listing] = await listingsOf(context, library, { fresh: true, archives });
  // `listingsOf` only warns of an archive that it cannot read. Reading each one again throws that error.
  for (const archive of insists && !listing ? archives : [])
    await readIndex(context, archive, { asker: library, fresh: true });
  return listing && { library, archive: listing[0], version: listing[1].version, commit: listing[1].commit };
}

/**
 * Finds the commit that gave the library's main file this version. This needs upstream's whole history, with its files.
 */
async function searchHeader(
  { scratchRepo }: SourceContext,
  upstream: Upstream,
  { library, version }: Pick<ListedRelease, 'library' | 'version'>,
  tip: string,
): Promise<string | undefined> {
  scratchRepo.attach(await upstream.snapshots.everything());
  const tree = await scratchRepo.info(`${tip}^{tree}`);
  const main = tree && findFile((await openTree(scratchRepo, tree.id)).files, `${library}.el`);
  const paths = [...new Set([main ?? [], `${library}.el`].flat())];
  for (const commit of await readFileHistoryMatching(upstream.cache.repo, tip, paths, VERSION_LINE))
    for (const path of paths) {
      const file = await scratchRepo.info(`${commit}:${path}`);
      const header = file && headerVersion(decodeSource(await scratchRepo.read(file.id)));
      if (header && compareEmacsVersions(header, version) === 0) return commit;
    }
  return undefined;
}

export const headerReleases: UntaggedReleases = {
  newest,

  async commitOf(context, upstream, release, branch) {
    const { commit } = release;
    if (commit && (await upstream.history.commitTimes([commit])).has(commit)) return commit;
    const { branches, head } = await upstream.refs();
    const tip = (branch === undefined ? undefined : branches.get(branch)) ?? head;
    return tip ? searchHeader(context, upstream, release, tip) : undefined;
  },
};
