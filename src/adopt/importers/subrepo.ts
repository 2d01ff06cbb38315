import { posix } from 'node:path';
import { parseConfigText } from '../../git/plumbing/gitmodules.js';
import { isWithin } from '../../support/paths.js';
import { asCommit, type Findings, type Found, type Survey } from '../found.js';
import { readConfigFile } from './read-documents.js';

export async function importSubrepos(survey: Survey): Promise<Findings> {
  const { scratchRepo, files, leave } = survey;
  const folders = [...files.keys()].filter((path) => path.endsWith('/.gitrepo')).map((path) => posix.dirname(path));
  const packages: Found[] = [];
  // A subrepo inside another is upstream's own business.
  for (const path of folders.filter(
    (folder) => !folders.some((other) => other !== folder && isWithin(folder, other)),
  )) {
    const source = await readConfigFile(survey, `${path}/.gitrepo`);
    if (!source) continue;
    const config = new Map(await parseConfigText(scratchRepo.repo, source));
    const [remote, follows, commit] = ['remote', 'branch', 'commit'].map((key) => config.get(`subrepo.${key}`));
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
