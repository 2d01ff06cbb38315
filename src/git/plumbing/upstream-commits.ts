import { join } from 'node:path';
import { configFlag, type Host } from '../host/host.js';
import { git, withConfig, withEnv } from './run-git.js';
import type { ScratchRepo } from './scratch-repo.js';

export interface CommitDraft {
  tree: string;
  message: string;
  /** A host commit's header, whose author and dates are kept. Without one, the commit is the user's, made now. */
  header?: string;
}

/** Commits in the scratch repository, one on top of another. The same drafts give the same commits, so a second push goes on from the first. */
export async function commitInScratchRepo(
  host: Host,
  scratchRepo: ScratchRepo,
  base: string,
  drafts: CommitDraft[],
): Promise<string> {
  const sign = configFlag(await host.settings(), 'commit.gpgsign') ? ['-S'] : [];
  let tip = base;
  for (const { tree, message, header = '' } of drafts) {
    const [, name, email, date] = /^author (.*) <(.*)> (\d+ \S+)$/m.exec(header) ?? [];
    const committed = /^committer .*> (\d+ \S+)$/m.exec(header)?.[1];
    const identity = date && {
      GIT_AUTHOR_NAME: name,
      GIT_AUTHOR_EMAIL: email,
      GIT_AUTHOR_DATE: `@${date}`,
      GIT_COMMITTER_DATE: `@${committed}`,
    };
    const repo = withConfig(
      withEnv(host, { ...identity, GIT_OBJECT_DIRECTORY: join(scratchRepo.repo.cwd, 'objects') }),
      ['i18n.commitEncoding=UTF-8'],
    );
    tip = await git(repo, ['commit-tree', ...sign, '-p', tip, tree], { input: message });
  }
  return tip;
}

/** Writes one file for each commit, for `git am`, and returns their paths. */
export async function formatPatches(
  scratchRepo: ScratchRepo,
  { base, tip, folder }: { base: string; tip: string; folder: string },
): Promise<string[]> {
  const options = [
    '--binary',
    '-M',
    '--no-signature',
    '--no-cover-letter',
    '--no-base',
    '--src-prefix=a/',
    '--dst-prefix=b/',
    `--output-directory=${folder}`,
  ];
  return (await git(scratchRepo.repo, ['format-patch', ...options, `${base}..${tip}`])).split('\n').filter(Boolean);
}
