import { describe, expect, test } from 'vitest';
import { expectFullCycle } from '../support/full-cycle.js';
import { installed, Repo, World } from '../support/world.js';

describe('install, a failed upgrade, a merging upgrade and rollback work in', () => {
  const configured = (key, value) => (world) => {
    world.home.git('config', '--global', key, value);
    return world.host();
  };
  test.each([
    ['a repository with no commit', (world) => world.host({ empty: true })],
    ['safe.bareRepository=explicit', configured('safe.bareRepository', 'explicit')],
    ['a split index', configured('core.splitIndex', 'true')],
    [
      'a detached HEAD',
      (world) => {
        const host = world.host();
        host.git('checkout', '-q', '--detach');
        return host;
      },
    ],
    [
      'a submodule',
      (world) => {
        const outer = world.host();
        outer.git('-c', 'protocol.file.allow=always', 'submodule', 'add', '-q', world.host().dir, 'inner');
        return new Repo(world, outer.path('inner'));
      },
    ],
  ])('%s', (_, makeHost) => expectFullCycle(makeHost));
});

test.each(['--sparse-index', '--no-sparse-index'])(
  'outside a sparse checkout (%s) a package is not missing, and upgrades unseen',
  async (index) => {
    const { lib, host, declare } = await installed();
    host.commit({ 'src/x': 'x', 'docs/y': 'y' }).git('sparse-checkout', 'set', index, 'src');
    expect((await host.plan()).changes).toEqual([]);
    lib.release('v1.1', { 'a.txt': 'new', 'b.txt': 'b' });
    expect((await declare({}, { hooks: { 'post-apply': 'false' } }).rejected('apply', { upgrade: true })).code).toBe(
      'hook-failed',
    );
    expect(host.status).toBe(' M espalier.yaml');
    await host.call('apply', { upgrade: true, hooks: false });
    expect([host.tree('vendor/lib'), host.has('vendor'), host.has('docs'), host.status]).toEqual([
      lib.treeOf('v1.1'),
      false,
      false,
      '',
    ]);
  },
);

test('squash works in a repository with no commit, and chains filtered packages without false trailers', async () => {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', { a: '1', b: '1' });
  const host = world
    .host({ empty: true })
    .manifest({ policy: { history: 'squash' }, packages: { lib: { remote: lib.url, exclude: ['b'] } } });
  await host.apply();
  const first = host.git('rev-parse', 'HEAD^2');
  lib.release('v1.1', { a: '2' });
  await host.apply('--upgrade');
  expect([host.git('rev-parse', 'HEAD^2^'), host.files(''), host.status]).toEqual([
    first,
    ['espalier.lock', 'espalier.yaml', 'vendor/lib/a'],
    '',
  ]);
  expect(host.git('log')).not.toContain('git-subtree');
});
