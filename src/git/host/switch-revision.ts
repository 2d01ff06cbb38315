import { git } from '../plumbing/run-git.js';
import type { Host } from './host.js';

export async function hasTrackedChanges(host: Host): Promise<boolean> {
  return (await git(host, ['status', '--porcelain', '--untracked-files=no'])) !== '';
}

/** Checks out the branch whose tip the commit is, else the commit itself. Git refuses to overwrite any file, ignored ones too. */
export async function switchTo(host: Host, commit: string): Promise<string | null> {
  const [branch] = (
    await git(host, ['for-each-ref', `--points-at=${commit}`, '--format=%(refname:strip=2)', 'refs/heads'])
  ).split('\n');
  await git(host, [
    'checkout',
    '--quiet',
    '--no-overwrite-ignore',
    ...(branch ? [branch] : ['--detach', commit]),
    '--',
  ]);
  return branch || null;
}
