import { bareRepo } from './bare-repo.js';
import type { Repo } from './run-git.js';
import { git } from './run-git.js';

/** Reads a clone that another tool made: its newest commit that its remote has too, and its branch unless that is the default. */
export async function readCloneState(host: Repo, gitDir: string): Promise<{ commit?: string; branch?: string }> {
  const ask = async (...args: string[]) => (await git(bareRepo(gitDir, host), args, { accept: [1, 128] })) || undefined;
  const shared = await ask('merge-base', 'HEAD', '@{upstream}');
  const followed = shared && (await ask('rev-parse', '--symbolic-full-name', '@{upstream}'));
  const isDefault = followed === (await ask('symbolic-ref', '--quiet', 'refs/remotes/origin/HEAD'));
  return {
    commit: shared ?? (await ask('rev-parse', '--verify', '--quiet', 'HEAD')),
    branch: isDefault ? undefined : /^refs\/remotes\/[^/]+\/(.+)/.exec(followed ?? '')?.[1],
  };
}
