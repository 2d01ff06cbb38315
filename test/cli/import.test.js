import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { library } from '../support/elisp.js';
import { adopts, expectStpImport, importScene, MINE } from '../support/imports.js';
import { Repo, World } from '../support/world.js';

test('git subtree, squashed or not, and git-vendor; what needs a remote is listed', async () => {
  const context = importScene();
  const { world, lib, host, subtree } = context;
  const [full, vendored, unknown] = ['full', 'vendored', 'unknown'].map((name) => world.upstream(name, `${name}-1.0`));
  subtree('add', 'vendor/lib', lib, '--squash');
  subtree('add', 'vendor/full', full);
  subtree('pull', 'vendor/full', full.release('full-1.1'));
  subtree(
    'add',
    'deps/v',
    vendored,
    '--squash',
    `Add\n\ngit-vendor-name: v\ngit-vendor-dir: deps/v\ngit-vendor-repository: ${vendored.url}\ngit-vendor-ref: main`,
  );
  subtree('add', 'vendor/unknown', unknown, '--squash');
  host.commit({ 'vendor/lib/a.txt': MINE }).git('remote', 'add', 'full', full.url);
  const { manifest, warnings, changed } = await adopts(context, { flags: ['--remote', `lib=${lib.url}`] });
  // Beside a folder that is not imported, each path is stated, so that verify takes it for no stray.
  expect(parse(manifest)).toEqual({
    policy: { history: 'squash' },
    packages: {
      full: { remote: full.url, path: 'vendor/full' },
      lib: { remote: lib.url, path: 'vendor/lib' },
      v: { remote: vendored.url, branch: 'main', path: 'deps/v' },
    },
  });
  expect([changed, host.lock.full.version]).toEqual([
    ['.espalier/lib.patch', 'espalier.lock', 'espalier.yaml'],
    'full-1.1',
  ]);
  expect(warnings).toMatchObject([{ package: 'unknown', message: expect.stringContaining('--remote unknown=URL') }]);
});

test('git-subrepo; one dead upstream does not stop the rest', async () => {
  const context = importScene();
  const { lib, host } = context;
  const gitrepo = (remote) =>
    `\ufeff; comment\r\n[subrepo]\r\n\tremote = ${remote}\r\n\tbranch = main\r\n\tcommit = ${lib.commitOf('v1.0')}\r\n`;
  host.commit({
    'vendor/lib/a.txt': MINE,
    'vendor/lib/.gitrepo': gitrepo(lib.url),
    'vendor/dead/.gitrepo': gitrepo('/nowhere'),
  });
  const { warnings, changed } = await adopts(context);
  expect([warnings, changed]).toMatchObject([
    [{ code: 'not-imported', package: 'dead' }],
    ['.espalier/lib.patch', 'espalier.lock', 'espalier.yaml', 'vendor/lib/.gitrepo'],
  ]);
});

test('submodules become subtrees, checked out or not; unpushed commits become edits', async () => {
  const context = importScene();
  const { world, lib, host } = context;
  world.home.git('config', '--global', 'protocol.file.allow', 'always');
  for (const [name, upstream] of [
    ['lib', lib],
    ['idle', world.upstream('idle', 'v1')],
  ])
    host.git('submodule', 'add', '-q', '--name', name, upstream.url, `vendor/${name}`);
  const inner = new Repo(world, host.path('vendor/lib')).commit({ 'a.txt': MINE });
  host.git('config', '-f', '.gitmodules', 'submodule.lib.build-step', 'touch ran');
  host.git('commit', '-qam', 'Submodules');
  host.git('submodule', 'deinit', '-q', 'vendor/idle');
  inner.write({ 'a.txt': 'typing' });
  expect((await host.refused('import', '--yes')).code).toBe('uncommitted-changes');
  inner.write({ 'a.txt': MINE });
  host.script('.git/hooks/reference-transaction', 'false');
  expect((await host.refused('import', '--yes')).message).toContain('rolled back');
  host.write({ '.git/hooks': null });
  const { warnings } = await adopts(context);
  expect([host.files(''), host.read('vendor/idle/version.txt'), host.has('vendor/lib/.git')]).toEqual([
    [
      '.espalier/lib.patch',
      'README.md',
      'espalier.lock',
      'espalier.yaml',
      'vendor/idle/version.txt',
      'vendor/lib/a.txt',
    ],
    'v1\n',
    false,
  ]);
  expect(warnings[0].message).toContain('build-step (touch ran)');
});

test("STP's layout of today, with its methods and marks", () =>
  expectStpImport('today', (packages) => `((groups ("all" "lib" "absent") ("none"))\n (packages ${packages}))`));

test('a Borg configuration is known without a [borg] section', async () => {
  const world = new World();
  const borg = world.upstream('borg').release('v1.0', { 'borg.el': library('borg', { version: '1.0' }) });
  const host = world
    .host()
    .write({ '.gitmodules': `[submodule "borg"]\npath = lib/borg\nurl = ${borg.url}\n`, 'init.el': '' });
  host.git('add', '.');
  host.git('update-index', '--add', '--cacheinfo', `160000,${borg.commitOf('v1.0')},lib/borg`);
  host.git('commit', '-qm', 'Borg');
  world.folder('host/lib/borg');
  await host.ok('import', '--yes');
  expect(parse(host.read('espalier.yaml')).ecosystem).toBe('emacs');
});
