import fs from 'node:fs';
import { expect, test } from 'vitest';
import { installed, Repo, World } from '../support/world.js';

test('no repository, no manifest, no such folder, an unknown flag', async () => {
  const world = new World();
  const outside = await new Repo(world, world.folder('plain')).manifest('packages:\n').run('plan');
  expect(outside).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^error: .* is not inside a git repository.*\nhint: Run "git init".*\n$/),
  });
  const host = world.host();
  expect((await host.refused('plan')).code).toBe('no-manifest');
  expect((await host.refused('plan', '-C', 'nowhere')).code).toBe('no-folder');
  expect(await host.refused('plan', '--upgrde')).toMatchObject({
    exit: 1,
    code: 'usage',
    message: expect.stringContaining('--upgrade'),
  });
});

test('an old git and a SHA-256 repository are refused by name', async () => {
  const world = new World();
  const modern = new Repo(world, world.folder('modern'));
  modern.git('init', '-q', '--object-format=sha256');
  expect((await modern.manifest('packages:\n').refused('plan')).message).toContain('SHA-256');
  world.home.script('bin/git', 'echo git version 2.30.2');
  const { stderr } = await world.host().runWith({ PATH: `${world.home.path('bin')}:${world.env.PATH}` }, 'plan');
  expect(stderr).toContain('git 2.30.2 is too old');
});

test('every failing package is named, and the good ones are not installed', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0', 'v1.2', 'v1.4');
  const packages = {
    good: lib.url,
    gone: `${world.dir}/nowhere`,
    version: { remote: lib.url, version: '1.3' },
    range: { remote: lib.url, version: '^2' },
    ref: { remote: lib.url, ref: 'v1.O' },
    empty: world.upstream('empty').url,
  };
  const { message } = await world.host().manifest({ packages }).refused('apply', '--yes');
  expect(message).toMatch(/^5 packages failed:/);
  expect(message).toMatch(/gone: cannot reach .*nowhere/);
  expect(message).toMatch(/version: .* has no version 1.3; the nearest are v1.4, v1.2/);
  expect(message).toMatch(/range: .* has no release that matches \^2/);
  expect(message).toMatch(/ref: .* has no revision "v1.O"; the nearest names are v1.0/);
  expect(message).toMatch(/empty: .* has no branches/);
});

test.each([
  [
    'a link on the way',
    (host) => fs.symlinkSync(host.world.folder('target'), host.path('vendor')),
    'goes through vendor, which is a symbolic link',
  ],
  ['a file on the way', (host) => host.write({ vendor: 'x' }), 'goes through vendor, which is a file'],
  ['a repository on the way', (host) => host.git('init', '-q', 'vendor'), 'which is another git repository'],
  ['an untracked folder', (host) => host.write({ 'vendor/lib/mine.c': 'x' }), 'the lock does not know it'],
  ['a committed folder', (host) => host.commit({ 'vendor/lib/mine.c': 'x' }), 'the lock does not know it'],
  [
    'an ignored folder',
    (host) => host.write({ '.gitignore': 'vendor\n', 'vendor/lib/mine.c': 'x' }),
    'the lock does not know it',
  ],
])('%s stops plan and apply', async (_, obstruct, cause) => {
  const world = new World();
  const host = world.host().manifest({ packages: { lib: world.upstream('lib', 'v1.0').url } });
  obstruct(host);
  for (const command of ['plan', 'apply']) expect((await host.refused(command, '--yes')).message).toContain(cause);
});

test('a lock that is forged, damaged or too new is refused', async () => {
  const { host } = await installed();
  const lock = host.read('espalier.lock');
  for (const [text, cause] of [
    [lock.replace('vendor/lib', '../outside'), 'is outside the repository'],
    [lock.replace('vendor/lib', '.git/hooks'), 'is inside .git'],
    [lock.replace('"file:', '"--upload-pack=x'), 'cannot start with "-"'],
    [lock.slice(0, 60), 'it is not JSON'],
    [`<<<<<<< HEAD\n${lock}`, 'conflict markers on line 1'],
    [lock.replace('"format": 1', '"format": 4'), 'has format 4'],
  ]) {
    expect((await host.write({ 'espalier.lock': text }).refused('apply', '--yes')).message).toContain(cause);
  }
  expect((await host.write({ 'espalier.lock': `\ufeff${lock.replaceAll('\n', '\r\n')}` }).plan()).changes).toEqual([]);
});

test('an upstream that holds a .git folder is refused at plan time', async () => {
  const world = new World();
  const lib = world.upstream('lib').release('v0.9', { 'hooks/post-checkout': 'x' });
  // Newer versions of fast-import refuse such a path.
  const tree = lib.tryGit(['mktree'], `040000 tree ${lib.treeOf('v0.9')}\t.Git\n`).stdout.trim();
  lib.git('tag', 'v1.0', lib.git('commit-tree', '-m', 'Release', tree));
  expect(
    (
      await world
        .host()
        .manifest({ packages: { lib: lib.url } })
        .refused('plan')
    ).code,
  ).toBe('unsafe-content');
});

test('an upstream whose .gitmodules is a link is refused, as git would refuse to check it out', async () => {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': 'a', 'sub/.GitModules': { link: '../a.txt' } });
  const host = world.host().manifest({ packages: { lib: lib.url } });
  expect(await host.rejected('plan')).toMatchObject({
    code: 'unsafe-content',
    message: expect.stringContaining('sub/.GitModules'),
  });
});

test('no identity, and a merge under way', async () => {
  const { world, lib, host } = await installed();
  lib.release('v1.1');
  host.write({ '.git/MERGE_HEAD': `${host.head}\n` });
  expect((await host.refused('apply', '--upgrade', '--yes')).message).toBe('a git merge is under way');
  host.write({ '.git/MERGE_HEAD': null });
  world.home.write({ '.gitconfig': world.home.read('.gitconfig').replace(/email.*/, 'useConfigOnly = true') });
  expect((await host.refused('apply', '--upgrade', '--yes')).code).toBe('no-identity');
});
