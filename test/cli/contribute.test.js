import { expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { Forge } from '../support/forge.js';
import { installed, lines, Repo, World } from '../support/world.js';

test('push and --patches carry each edit with its author, across an upgrade and through subdir and filters', async () => {
  const { world, lib, host } = await installed({
    files: { 'src/x.c': lines(), 'src/test/t': 't' },
    entry: { subdir: 'src', exclude: ['test/'] },
  });
  host
    .write({ 'vendor/lib/x.c': lines({ 1: 'fix' }), 'README.md': 'private' })
    .git('commit', '-qam', 'Fix x\n\nBecause.', '--author', 'Other <other@example.org>');
  lib.release('v1.1', { 'src/x.c': lines({ 20: 'new' }) });
  await host.apply('--upgrade');
  host.commit({ 'vendor/lib/y.c': 'y' }, 'Add y');
  const fork = world.upstream('fork');
  expect((await host.ok('push', 'lib', '--branch', 'fix', '--remote', fork.url)).stdout).toBe(
    `  Fix x\n  Add y\nPushed 2 commits to fix at ${fork.url}\n`,
  );
  expect(fork.git('log', '--format=%an: %s %b', '--name-only', `${lib.commitOf('v1.1')}..fix`).split(/\n+/)).toEqual([
    'Test User: Add y ',
    'src/y.c',
    'Other: Fix x Because.',
    'src/x.c',
  ]);

  const checkout = lib.clone();
  checkout.git('am', '-q', ...(await host.json('diff', '--patches', '../patches')).files);
  expect(checkout.git('rev-parse', 'HEAD^{tree}')).toBe(fork.treeOf('fix'));
  const tip = lib.push({ later: 'x' });
  expect([(await host.refused('push', 'lib', '--branch', 'main')).code, lib.commitOf('main')]).toEqual([
    'push-rejected',
    tip,
  ]);
  host.commit({ 'vendor/lib/test/t': 'my own' });
  expect((await host.refused('push', 'lib', '--branch', 'other')).code).toBe('edit-hidden');
});

test.skipIf(!has('gh'))("fork takes the fork's name from GitHub, and says so when gh is missing", async () => {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  const lib = world.upstream('o/lib', 'v1.0');
  const host = world.host();
  await host.ok('add', 'github:o/lib', '--yes');
  world.home.script('bin/git', `PATH='${world.env.PATH}' exec git "$@"`);
  expect((await host.runWith({ PATH: world.home.path('bin') }, 'fork', 'lib', '--yes')).stderr).toContain(
    'gh, which is not installed',
  );
  const forge = await Forge.start(world, host);
  world.home.git('clone', '-q', '--bare', lib.dir, `${world.dir}/upstreams/me/renamed`);
  await host.refused('fork', 'lib', '--dry-run');
  await host.ok('fork', 'lib', '--yes');
  expect(forge.takeWrites()).toEqual(['POST /repos/o/lib/forks']);
  expect(host.read('espalier.yaml')).toBe(
    'packages:\n  lib:\n    remote: https://github.com/me/renamed\n    other-remotes: [github:o/lib]\n',
  );
});

test('find maps a path to a development checkout and back', async () => {
  const { world, host } = await installed({ files: { 'src/x.c': 'x' }, entry: { subdir: 'src' } });
  expect((await host.refused('find', 'lib')).code).toBe('no-checkout');
  world.home.write({ 'dev/lib/src/x.c': 'x' }).git('config', '--global', 'espalier.developmentDirectory', '~/dev');
  const [there, here] = [world.home.path('dev/lib/src/x.c'), host.path('vendor/lib/x.c')];
  const found = async (...args) => (await host.ok('find', ...args)).stdout.trim();
  expect([await found('lib', 'x.c'), await found(here), await found('lib', there, '--vendored')]).toEqual([
    there,
    there,
    here,
  ]);
});

test('the pin file follows each apply, and checkout returns to it without losing work', async () => {
  const { world, lib, host, declare } = await installed();
  const config = new Repo(world, world.folder('config')).write({ 'init.el': 'mine' });
  expect((await declare({}, { policy: { 'pin-file': '../config/init.el' } }).rejected('apply')).code).toBe(
    'pin-invalid',
  );
  lib.release('v1.1');
  await declare({}, { policy: { 'pin-file': '../config/packages.pin' } }).apply('--upgrade');
  const [pinned, earlier] = [host.head, host.git('rev-parse', 'HEAD~')];
  expect(config.read('packages.pin')).toBe(`${pinned}\n`);

  config.write({ '../stp-pkg-lock.eld': `"${earlier}"\n` });
  expect(
    (await host.write({ 'README.md': 'typing' }).refused('checkout', '--pin-file', '../stp-pkg-lock.eld')).code,
  ).toBe('uncommitted-changes');
  host.git('checkout', 'README.md');
  await host.ok('checkout', '--pin-file', '../stp-pkg-lock.eld');
  expect([host.head, host.lock.lib.version]).toEqual([earlier, 'v1.0']);
  expect((await host.commit({ loose: 'x' }).refused('checkout', '--pin-file', '../config/packages.pin')).code).toBe(
    'would-lose-commits',
  );
  host.git('branch', 'kept');
  expect(await host.json('checkout', '--pin-file', '../config/packages.pin')).toEqual({
    commit: pinned,
    branch: 'main',
    changed: true,
  });
});
