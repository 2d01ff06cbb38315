import { codeOf } from '../../support/errors.js';
import { git } from '../plumbing/run-git.js';
import { configValue, type Host } from './host.js';
import { readIdentity } from './write-commits.js';

/* For the commands of package authors, which run in a package's own repository: what git knows about it. */

async function fields(host: Host, args: string[]): Promise<string[]> {
  return (await git(host, args)).split('\0').slice(0, -1);
}

/** The ordinary files in the index: no links and no submodules. */
export async function trackedFiles(host: Host): Promise<string[]> {
  const entries = (await fields(host, ['ls-files', '--stage', '-z'])).filter((entry) => entry.startsWith('100'));
  return [...new Set(entries.map((entry) => entry.slice(entry.indexOf('\t') + 1)))];
}

/** Those of the paths that differ from HEAD, or that git was told not to look at and so may differ. */
export async function uncommittedAmong(host: Host, paths: string[]): Promise<string[]> {
  const [changed, listed] = await Promise.all([
    fields(host, ['status', '--porcelain', '-z', '--no-renames', '--', ...paths]),
    fields(host, ['ls-files', '-v', '-z', '--', ...paths]),
  ]);
  return paths.filter((path) => changed.some((entry) => entry.slice(3) === path) || !listed.includes(`H ${path}`));
}

/** Each tag, and whether it is annotated. */
export async function localTags(host: Host): Promise<Map<string, boolean>> {
  const listing = await git(host, ['for-each-ref', '--format=%(refname:strip=2) %(objecttype)', '--', 'refs/tags']);
  const rows = listing.split('\n').map((line) => line.split(' '));
  return new Map(rows.flatMap(([name, type]) => (name ? [[name, type === 'tag']] : [])));
}

/** The address of `origin`, else of the first remote, as configured. It may hold credentials. */
export async function homeRemote(host: Host): Promise<string | undefined> {
  const config = await host.settings();
  return configValue(config, 'remote.origin.url') ?? config.find(({ key }) => /^remote\..+\.url$/.test(key))?.value;
}

export async function authorOf(host: Host): Promise<{ name: string; email: string } | undefined> {
  try {
    const [, name, email] = /^(.+) <(.+)>/.exec((await readIdentity(host)).author) ?? [];
    return name && email ? { name, email } : undefined;
  } catch (error) {
    if (codeOf(error) !== 'no-identity') throw error;
    return undefined;
  }
}
