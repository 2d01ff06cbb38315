import { posix } from 'node:path';
import { parseConfigText } from '../../git/plumbing/gitmodules.js';
import { isWithin } from '../../support/paths.js';
import { asCommit, type FoundPackage, type ImportFindings, type Survey } from '../found.js';
import { readConfigFile } from './read-documents.js';

export async function importSubrepos(survey: Survey): Promise<ImportFindings> {
  const { scratchRepo, files, leave } = survey;
  const folders = [...files.keys()].filter((path) => path.endsWith('/.gitrepo')).map((path) => posix.dirname(path));
  const packages: FoundPackage[] = [];
  // A subrepo inside another belongs to upstream.
  const isNested = (folder: string) => folders.some((other) => other !== folder && isWithin(folder, other));
  for (const path of folders.filter((folder) => !isNested(folder))) {
    const source = await readConfigFile(survey, `${path}/.gitrepo`);
    if (!source) continue;
    const config = new Map(await parseConfigText(scratchRepo.repo, source));
    const remote = config.get('subrepo.remote');
    const follows = config.get('subrepo.branch');
    const commit = config.get('subrepo.commit');
    const name = posix.basename(path);
    if (remote === 'none' || !commit) leave(name, `the subrepo ${path} has no upstream, so it stays as ordinary files`);
    else
      packages.push({
        tool: 'git-subrepo',
        name,
        path,
        settings: { remote, method: 'git' },
        commit: asCommit(commit),
        follows,
        hasNoUpdatePolicy: !follows,
        bookkeeping: '.gitrepo',
      });
  }
  return { packages };
}
