// What Espalier is measured against.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { env, git, run } from './scratch.js';

export async function subtree(host, upstreams, side) {
  const verb = side === 'from' ? 'add' : 'pull';
  for (const { name, url, [side]: tag } of upstreams)
    await git(host, 'subtree', verb, '-q', '--squash', `--prefix=vendor/${name}`, '-m', name, url, tag);
}

/** The least work that installs or upgrades with plain git: no checks, no merges, no lock, no journal, and no Node to start. */
export async function floor(host, upstreams, side) {
  const cacheOf = (name) => join(env.ESPALIER_CACHE_DIR, name);
  await pLimit(8).map(upstreams, async ({ name, url, [side]: tag }) => {
    if (mkdirSync(cacheOf(name), { recursive: true })) await git(cacheOf(name), 'init', '-q', '--bare', '--template=');
    await git(cacheOf(name), 'ls-remote', '--tags', '--', url);
    await git(
      cacheOf(name),
      '-c',
      'fetch.unpackLimit=1',
      'fetch',
      '-q',
      '--depth=1',
      '--no-tags',
      '--',
      url,
      `refs/tags/${tag}:refs/tags/${side}`,
    );
  });
  const alternates = join(host, '.git/objects/info/alternates');
  writeFileSync(alternates, upstreams.map(({ name }) => `${cacheOf(name)}/objects\n`).join(''));
  await run(host, ['git', 'pack-objects', '--revs', '-q', '--window=0', '.git/objects/pack/pack'], {
    input: upstreams.map(({ trees }) => (side === 'from' ? `${trees.from}\n` : `${trees.to}\n^${trees.from}\n`)),
  });
  rmSync(alternates);
  const commits = upstreams.map(
    ({ name, trees }, index) =>
      `commit refs/floor\ncommitter bench <bench@example.org> 0 +0000\ndata 0\n${index === 0 ? 'from HEAD^0\n' : ''}M 040000 ${trees[side]} vendor/${name}\n`,
  );
  await run(host, ['git', 'fast-import', '--quiet'], { input: commits });
  await git(host, 'read-tree', '-m', '-u', 'HEAD', 'refs/floor');
  await git(host, 'update-ref', 'HEAD', 'refs/floor');
}
