import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { actions, installed, lines, Repo, World, warningCodes } from '../support/world.js';

test('init, plan and apply, as a person sees them', async () => {
  const world = new World();
  const [app, lib] = [world.upstream('app', '2.0'), world.upstream('lib', 'v1.0', 'v1.1')];
  const host = world.host();
  expect((await host.ok('init')).stdout).toContain('Wrote espalier.yaml');
  expect((await host.ok('plan', '--exit-code')).stdout).toBe('No changes. The packages match the manifest.\n');
  expect((await host.refused('init')).code).toBe('manifest-exists');

  host.manifest({ packages: { app: { remote: app.url, requires: { lib: '1.0' } }, lib: lib.url } });
  const before = [host.snapshot(), host.git('count-objects', '-v')];
  const planned = await host.run('plan', '--exit-code');
  expect([host.snapshot(), host.git('count-objects', '-v')]).toEqual(before);
  expect(planned).toMatchObject({
    code: 2,
    stderr: '',
    stdout: `  + lib  v1.1  1 file into vendor/lib, from ${lib.url}; required by app (>= 1.0)\n  + app  2.0   1 file into vendor/app, from ${app.url}\n\nPlan: 2 to install.\n`,
  });
  expect(await host.refused('apply')).toMatchObject({ exit: 1, code: 'needs-confirmation' });

  expect((await host.ok('apply', '--yes')).stdout).toBe(`${planned.stdout}Applied: 2 commits.\n`);
  expect(host.subjects(2)).toEqual(['Install lib v1.1', 'Install app 2.0']);
  expect(host.status).toBe('');
  expect(host.tree('vendor/lib')).toBe(lib.treeOf('v1.1'));
  expect(host.git('show', '--format=', '--name-only', 'HEAD~').split('\n')).toEqual([
    'espalier.lock',
    'espalier.yaml',
    'vendor/lib/version.txt',
  ]);
  expect(host.git('log', '-1', '--format=%(trailers)', 'HEAD~')).toContain(
    `git-subtree-dir: vendor/lib\ngit-subtree-split: ${lib.commitOf('v1.1')}`,
  );
  expect(Object.keys(JSON.parse(host.git('show', 'HEAD~:espalier.lock')).packages)).toEqual(['lib']);
  expect(host.lock.lib).toEqual({
    method: 'git',
    remote: lib.url,
    path: 'vendor/lib',
    version: 'v1.1',
    commit: lib.commitOf('v1.1'),
    tree: lib.treeOf('v1.1'),
  });
});

test('upgrade, downgrade and remove', async () => {
  const { lib, host, declare } = await installed();
  lib.release('v1.1', { 'a.txt': lines({ 1: 'new' }), 'b.txt': 'b\n' });
  expect((await host.plan()).changes).toEqual([]);
  expect((await host.ok('apply', '--upgrade', '-y')).stdout).toContain('~ lib  v1.0 -> v1.1  2 files, +2 -1');
  declare({ version: '1.0' });
  expect(actions(await host.apply())).toEqual(['downgrade lib']);
  expect(host.tree('vendor/lib')).toBe(lib.treeOf('v1.0'));
  expect((await host.manifest('packages:\n').apply()).changes).toMatchObject([{ action: 'remove', to: null }]);
  expect(host.subjects(3)).toEqual([
    'Upgrade lib from v1.0 to v1.1',
    'Downgrade lib from v1.1 to v1.0',
    'Remove lib v1.0',
  ]);
  expect([host.has('vendor'), host.lock, host.status]).toEqual([false, {}, '']);
});

test('a plain clone needs no upstream and no cache, and the host stays whole', async () => {
  const { world, lib, host } = await installed();
  fs.rmSync(lib.dir, { recursive: true });
  world.dropCache();
  host.git('fsck', '--strict');
  expect(host.git('rev-parse', '--is-shallow-repository')).toBe('false');
  const clone = host.clone();
  expect(clone.read('vendor/lib/a.txt')).toBe(lines());
  expect(await clone.json('plan', '--locked')).toMatchObject({ changes: [], warnings: [] });
  expect(fs.existsSync(world.cache)).toBe(false);
});

describe('a missing folder is restored, offline', () => {
  test.each([
    ['deleted', (host) => host.write({ vendor: null })],
    [
      'emptied but for ignored output',
      (host) => host.write({ '.git/info/exclude': '*.o', 'vendor/lib/a.o': '', 'vendor/lib/a.txt': null }),
    ],
    ['removed from the index', (host) => host.git('rm', '-rq', 'vendor')],
    ['removed in a commit', (host) => host.commit({ vendor: null })],
  ])('%s', async (_, lose) => {
    const { world, host } = await installed();
    lose(host);
    world.dropCache();
    expect(actions(await host.json('apply', '--yes', '--offline', '--locked'))).toEqual(['reinstall lib']);
    expect([host.read('vendor/lib/a.txt'), host.status]).toEqual([lines(), '']);
  });

  test('with its committed edits', async () => {
    const { host } = await installed();
    await host.commit({ 'vendor/lib/a.txt': 'mine\n' }).write({ vendor: null }).apply();
    expect([host.read('vendor/lib/a.txt'), host.status]).toEqual(['mine\n', '']);
  });
});

test('a manifest and lock copied to a new repository give the locked content', async () => {
  const { world, lib, host } = await installed();
  lib.release('v2.0');
  world.dropCache();
  const other = world
    .host({ empty: true })
    .write({ 'espalier.yaml': host.read('espalier.yaml'), 'espalier.lock': host.read('espalier.lock') });
  await other.json('apply', '--yes', '--locked');
  expect(other.git('ls-tree', 'HEAD')).toBe(host.git('ls-tree', 'HEAD', 'espalier.lock', 'espalier.yaml', 'vendor'));
  expect(other.status).toBe('');
});

test('targets and groups', async () => {
  const world = new World();
  const [a, b, c] = ['a', 'b', 'c'].map((name) => world.upstream(name, 'v1.0'));
  const packages = { a: { remote: a.url, requires: { b: '*' } }, b: b.url, c: c.url };
  const host = world
    .host()
    .manifest({ packages, groups: { first: ['a'], off: { packages: ['b', 'c'], enabled: false } } });
  expect(warningCodes(await host.plan('c'))).toEqual(['disabled']);
  expect(actions(await host.apply('first'))).toEqual(['install b', 'install a']);
  expect((await host.refused('plan', 'frist')).message).toContain('did you mean "first"?');
  for (const upstream of [a, b]) upstream.release('v1.1');
  expect(actions(await host.plan('--upgrade', 'a'))).toEqual(['upgrade a']);
  host.manifest({ packages, groups: { off: { packages: ['a', 'b'], enabled: false } } });
  expect(actions(await host.apply())).toEqual(['remove a', 'remove b', 'install c']);
});

describe('a saved plan', () => {
  test('is applied exactly, without --yes, in another clone', async () => {
    const { world, lib, host } = await installed();
    lib.release('v1.1');
    await host.ok('plan', '--upgrade', '--out', '../plan.json');
    lib.release('v1.2');
    world.dropCache();
    const clone = host.clone();
    await clone.ok('apply', '--plan', '../plan.json');
    expect([clone.lock.lib.version, clone.tree('vendor/lib')]).toEqual(['v1.1', lib.treeOf('v1.1')]);
    expect((await clone.refused('apply', '--plan', '../plan.json')).message).toContain('the lock has changed');
  });

  test('is refused once the manifest or its package has changed, or if it was tampered with', async () => {
    const { lib, host, declare } = await installed();
    lib.release('v1.1');
    await host.ok('plan', '--upgrade', '--out', '../plan.json');
    const saved = host.read('../plan.json');
    for (const [forged, code] of [
      [saved.replaceAll('"vendor/lib"', '"../outside"'), 'plan-invalid'],
      [saved.replace(lib.treeOf('v1.1'), 'f'.repeat(40)), 'tree-mismatch'],
      ['{}', 'plan-invalid'],
    ]) {
      expect((await host.write({ '../forged.json': forged }).refused('apply', '--plan', '../forged.json')).code).toBe(
        code,
      );
    }
    declare({ prerelease: true });
    expect((await host.refused('apply', '--plan', '../plan.json')).message).toContain('the manifest has changed');
    declare().commit({ 'vendor/lib/a.txt': 'mine\n' });
    expect((await host.refused('apply', '--plan', '../plan.json')).message).toContain('the package lib has changed');
  });
});

test('--locked fails where the lock would change; --offline works from a warm cache only', async () => {
  const { world, lib, host, declare } = await installed();
  declare({ path: 'elsewhere' });
  expect((await host.refused('apply', '--yes', '--locked')).code).toBe('lock-outdated');
  fs.rmSync(lib.dir, { recursive: true });
  const [warm, cold] = [world.host(), world.host()].map((each) => each.manifest({ packages: { lib: lib.url } }));
  expect(actions(await warm.json('apply', '--yes', '--offline'))).toEqual(['install lib']);
  world.dropCache();
  expect((await cold.refused('apply', '--yes', '--offline')).message).toMatch(/^lib: .*--offline/);
});

test('the manifest may sit in any folder, and is found from below', async () => {
  const world = new World();
  world.upstream('lib', 'v1.0');
  const host = world.host().write({
    'conf dir/espalier.yml': 'directory: ../thïrd party/\npackages:\n  lib: ../../upstreams/lib\n',
    'conf dir/deep/x': '',
  });
  await new Repo(world, world.dir).ok('-C', host.path('conf dir/deep'), 'apply', '--yes');
  expect(host.read('thïrd party/lib/version.txt')).toBe('v1.0\n');
  expect(JSON.parse(host.read('conf dir/espalier.lock')).packages.lib).toMatchObject({
    remote: '../../upstreams/lib',
    path: '../thïrd party/lib',
  });
});

test('--no-commit leaves the changes staged, and later applies leave them so', async () => {
  const { world, lib, host } = await installed();
  const head = host.head;
  lib.release('v1.1');
  expect(await host.json('apply', '--yes', '--upgrade', '--no-commit')).toMatchObject({ staged: true, commits: [] });
  expect([host.head, host.status]).toEqual([head, 'M  espalier.lock\nA  vendor/lib/version.txt']);
  expect((await host.plan()).changes).toEqual([]);

  await host.manifest({ packages: { lib: lib.url, other: world.upstream('other', 'v1').url } }).apply();
  expect(JSON.parse(host.git('show', 'HEAD:espalier.lock')).packages).toMatchObject({
    lib: { version: 'v1.0' },
    other: { version: 'v1' },
  });
  expect(host.status).toBe('M  espalier.lock\nA  vendor/lib/version.txt');
  host.git('commit', '-qm', 'Upgrade');
  expect(host.lock.lib.tree).toBe(host.tree('vendor/lib'));
});

test('--push pushes; a failed push keeps the commits and says so', async () => {
  const { world, lib, host } = await installed();
  const origin = world.upstream('origin');
  host.git('remote', 'add', 'origin', origin.url);
  lib.release('v1.1');
  await host.json('apply', '--yes', '--upgrade', '--push');
  expect(origin.commitOf('main')).toBe(host.head);
  origin.push({ other: 'x' });
  lib.release('v1.2');
  expect(await host.run('apply', '--upgrade', '--push', '--yes')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('the local commits are kept'),
  });
  expect([host.lock.lib.version, host.status]).toEqual(['v1.2', '']);
});

test('a lock that changed without its files is applied, not mistaken for local edits', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  await host.json('apply', '--yes', '--upgrade', '--no-commit');
  expect((await host.ok('diff')).stdout).toBe('');
  host.git('restore', '--staged', '--worktree', 'vendor');
  expect((await host.json('apply', '--yes', '--locked')).changes).toMatchObject([
    { action: 'upgrade', localEdits: false },
  ]);
  expect([host.tree('vendor/lib'), host.status]).toEqual([lib.treeOf('v1.1'), '']);
});
