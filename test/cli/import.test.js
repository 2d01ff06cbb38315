import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { site, tar } from '../support/archives.js';
import { library } from '../support/elisp.js';
import { actions, lines, Repo, World, warningCodes } from '../support/world.js';

const MINE = lines({ 1: 'mine' });

function setUp(files = { 'a.txt': lines() }) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', files);
  const host = world.host();
  host.git('update-index', '--refresh');
  const subtree = (verb, folder, upstream, ...flags) =>
    host.git(
      'subtree',
      verb,
      '-q',
      `--prefix=${folder}`,
      '-m',
      flags.find((flag) => flag.includes('\n')) ?? 'Vendor',
      ...flags.filter((flag) => flag.startsWith('-')),
      upstream.url,
      'main',
    );
  return { world, lib, host, subtree };
}

/** Imports in one commit, plans nothing, and then upgrades with the edit kept. */
async function adopts({ lib, host }, { flags = [], file = 'vendor/lib/a.txt', upstreamFile = 'a.txt' } = {}) {
  const before = host.head;
  const result = await host.json('import', '--yes', ...flags);
  expect([host.git('log', '-1', '--format=%P'), host.read(file), host.status]).toEqual([before, MINE, '']);
  expect(result.changes.find(({ name }) => name === 'lib').localEdits).toBe(true);
  const { changes, files = [] } = await host.call('plan', { offline: true });
  expect([...changes, ...files]).toEqual([]);
  const manifest = host.read('espalier.yaml');
  lib.release('v1.9', { [upstreamFile]: lines({ 10: 'pulled', 20: 'new' }) });
  await host.apply('--upgrade', 'lib');
  expect(host.read(file)).toBe(lines({ 1: 'mine', 10: 'pulled', 20: 'new' }));
  return { ...result, manifest, changed: host.git('diff', '--name-only', before, result.commits[0]).split('\n') };
}

test('git subtree, squashed or not, and git-vendor; what needs a remote is listed', async () => {
  const context = setUp();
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
  const context = setUp();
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

test('Braid, with a path inside upstream and a pinned tag', async () => {
  const context = setUp({ 'src/a.txt': lines(), LICENSE: 'l' });
  const { lib, host } = context;
  const mirror = { url: lib.url, path: 'src', revision: lib.commitOf('v1.0') };
  const mirrors = {
    'vendor/lib': { ...mirror, branch: 'main' },
    'vendor/tag': { ...mirror, tag: 'v1.0' },
    'one.txt': { ...mirror, path: 'src/a.txt' },
  };
  host.commit({
    '.braids.json': JSON.stringify({ config_version: 1, mirrors }),
    'vendor/lib/a.txt': MINE,
    'vendor/tag/a.txt': lines(),
    'one.txt': lines(),
  });
  const { changes, manifest } = await adopts(context, { upstreamFile: 'src/a.txt' });
  expect(changes).toMatchObject([
    { name: 'lib' },
    { name: 'one', localEdits: false },
    { name: 'tag', localEdits: false },
  ]);
  expect(manifest).toContain('version: v1.0');
});

test("vendir's git and http entries; secrets are never shown", async () => {
  const context = setUp({ 'src/a.txt': lines(), 'src/test/t': 't', README: 'r' });
  const { lib, host } = context;
  const { url } = await site({ 'bar.tgz': gzipSync(tar({ 'bar-2.0/b': 'b' })) });
  const config = `kind: Secret\ndata: {password: s3cret}\n---\nkind: Config\ndirectories:\n- path: vendor\n  contents:
  - { path: lib, git: { url: "${lib.url}", refSelection: { semver: { constraints: ">=1.0.0 <2.0.0" } } }, includePaths: ["src/**/*"], excludePaths: ["src/test/**/*"], newRootPath: src }
  - { path: bar, http: { url: "${url}/bar.tgz" }, newRootPath: bar-2.0 }
  - { path: chart, helmChart: { name: x } }\n`;
  const locked = `kind: LockConfig\ndirectories:\n- path: vendor\n  contents:\n  - { path: lib, git: { sha: "${lib.commitOf('v1.0')}" } }\n`;
  host.commit({ 'vendir.yml': config, 'vendir.lock.yml': locked, 'vendor/lib/a.txt': MINE, 'vendor/bar/b': 'b' });
  const result = await adopts(context, { upstreamFile: 'src/a.txt' });
  expect([result.changes[0], result.warnings, host.files('vendor/lib')]).toMatchObject([
    { name: 'bar', localEdits: false },
    [{ package: 'chart' }],
    ['a.txt'],
  ]);
  expect(JSON.stringify(result)).not.toContain('s3cret');
});

test('submodules become subtrees, checked out or not; unpushed commits become edits', async () => {
  const context = setUp();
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

test.each([
  ['today', (packages) => `((groups ("all" "lib" "absent") ("none"))\n (packages ${packages}))`],
  ['the oldest', (packages) => `(${packages})`],
])("STP's layout of %s, with its methods and marks", async (layout, wrap) => {
  const context = setUp({ 'a.txt': lines(), 'lib.el': library('lib', { requires: '(dep "1.0") elsewhere' }) });
  const { world, lib, host, subtree } = context;
  const single = (name) => world.upstream(name).release('v1.0', { [`${name}.el`]: library(name, { version: '1.0' }) });
  const dep = single('dep');
  for (const [name, upstream] of [
    ['lib', lib],
    ['dep', dep],
    ['nib', single('nib')],
  ])
    subtree('add', `package-source/${name}`, upstream, '--squash');
  const packages = `("dep" (method . git) (remote\n . "${dep.url}") (version . "${dep.commitOf('main')}") (update . unstable) (branch . "main") (dependency . t))
    ("lib" (method . git) (remote . "${lib.url}") (other-remotes) (update . stable) (branch . "main") (requirements (dep "1.0.-1")))
    ("nib" (method . archive) (remote . "https://melpa.org/packages/nib-20250101.1200.tar") (last-remote . melpa) (version . "20250101.1200"))`;
  host.manifest({ emacs: { archives: { melpa: 'none' }, mirrors: [] } }).commit({
    'espalier.yaml': host.read('espalier.yaml'),
    'stp-pkg-info.eld': `;;; -*- buffer-read-only: t -*-\n\n${wrap(packages)}`,
    'package-source/lib/a.txt': MINE,
  });
  const { manifest, warnings } = await adopts(context, { file: 'package-source/lib/a.txt' });
  expect(warningCodes({ warnings })).toContain('audit-off');
  expect(host.lock).toMatchObject({
    dep: { dependency: true, branch: 'main' },
    nib: { method: 'archive', remote: 'melpa', version: '20250101.1200' },
  });
  for (const line of [
    'ecosystem: emacs',
    'history: squash',
    'ignore: [elsewhere]',
    ...(layout === 'today' ? ['all: [lib]'] : []),
  ])
    expect(manifest).toContain(line);
  const tip = dep.push({ later: 'x' });
  const { packages: rows } = await host.json('outdated', 'dep');
  expect(rows[0].wanted.commit).toBe(tip);
  expect(actions(await host.plan('--upgrade', 'dep'))).toEqual(['upgrade dep']);
});

test.each([['--squash'], []].map((flags) => [flags]))(
  "the user's own split is not taken for upstream's (%s)",
  async (flags) => {
    const context = setUp();
    const { lib, host, subtree } = context;
    subtree('add', 'vendor/lib', lib, ...flags);
    host
      .commit({ 'vendor/lib/a.txt': MINE })
      .git('subtree', 'split', '-q', '--prefix=vendor/lib', '--rejoin', ...flags);
    const result = await adopts(context, { flags: ['--remote', `lib=${lib.url}`] });
    expect(warningCodes(result)).toEqual(['commit-missing']);
  },
);

test('a mistyped remote and a moved subtree are listed; a rollback of the import keeps the files', async () => {
  const { lib, host, subtree } = setUp({ 'a.txt': lines(), b: 'b' });
  subtree('add', 'old', lib, '--squash');
  host.git('mv', 'old', 'lib');
  const before = host.commit({ 'lib/a.txt': MINE }).tree('');
  const { message } = await host.refused('import', '--yes', '--remote', 'lib=/nowhere', '--remote', 'typo=x');
  expect(message).toMatch(/--remote names typo.*lib is not imported: cannot reach/s);
  await host.ok('import', '--yes', '--remote', `lib=${lib.url}`);
  const { warnings } = await host.json('rollback', '--yes');
  expect([host.tree(''), host.status, warnings.map(({ code }) => code)]).toEqual([
    before,
    '?? espalier.yaml',
    ['manifest-kept'],
  ]);
});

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
