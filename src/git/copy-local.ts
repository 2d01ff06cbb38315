import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { toRaw } from '../support/paths.js';
import type { CachedRepo } from './cached-repo.js';
import { quotePath, runGit, withEnv } from './run-git.js';

/**
 * Copies commits with their files and no history, straight from a local repository's objects, as
 * `git clone` does for a path. It takes one process where a fetch takes six. Git runs in the cache,
 * so the other repository's config is never read. False if a fetch is needed after all.
 */
export async function copyLocalCommits(cache: CachedRepo, objectsDir: string, ids: string[]): Promise<boolean> {
  const held = existsSync(join(cache.dir, 'refs/espalier')) ? readdirSync(join(cache.dir, 'refs/espalier')) : [];
  const lines = [
    ...ids.flatMap((id) => [`--shallow ${id}`, `${id}^{commit}`]),
    ...held
      .filter((name) => /^[0-9a-f]{40}$/.test(name))
      .slice(0, 2)
      .map((id) => `^${id}^{tree}`),
  ];
  const repo = withEnv(cache.repo, { GIT_ALTERNATE_OBJECT_DIRECTORIES: quotePath(toRaw(objectsDir)) });
  const args = [
    'pack-objects',
    '--revs',
    '--quiet',
    '--window=0',
    '--compression=1',
    '--no-sparse',
    join(cache.objectsDir, 'pack', 'pack'),
  ];
  const { code } = await runGit(repo, args, { input: `${lines.join('\n')}\n`, accept: [128, 129] });
  if (code !== 0) return false;
  cache.writeFile('shallow', (cache.readFile('shallow') ?? '') + ids.map((id) => `${id}\n`).join(''));
  return true;
}
