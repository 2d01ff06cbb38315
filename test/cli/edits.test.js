import fs from 'node:fs';
import { expect, test } from 'vitest';
import { expectMoveKeepsEdits, expectThreeWayMerge } from '../support/kept-edits.js';
import { undoPatch } from '../support/undo-patch.js';
import { actions, installed, lines, warningCodes } from '../support/world.js';

const A = 'vendor/lib/a.txt';

test('edits are merged: one commit holds them, and a patch that leads back to the pristine version', async () => {
  const { lib, host, declare } = await installed({ files: { 'run.sh': 'a\n', 'old.txt': 'o\n' } });
  fs.chmodSync(host.path('vendor/lib/run.sh'), 0o755);
  host.commit({
    [A]: lines({ 1: 'mine' }),
    'vendor/lib/added.txt': 'x',
    'vendor/lib/old.txt': null,
    'vendor/lib/run.sh': 'a\n',
  });
  lib.release('v1.1', { 'a.txt': null, 'src/renamed.txt': lines({ 20: 'new' }), 'run.sh': 'b\n' });
  expect((await host.ok('apply', '--upgrade', '--yes')).stdout).toContain('your edits to 4 files merge cleanly');
  expect(host.subjects(2)).toEqual(['Work', 'Upgrade lib from v1.0 to v1.1']);
  expect(undoPatch(host, 'lib')).toBe(lib.treeOf('v1.1'));
  expect(host.files('vendor/lib')).toEqual(['added.txt', 'run.sh', 'src/renamed.txt']);
  expect(host.read('vendor/lib/src/renamed.txt')).toBe(lines({ 1: 'mine', 20: 'new' }));
  expect([host.git('ls-files', '-s', 'vendor/lib/run.sh').slice(0, 6), host.read('vendor/lib/run.sh')]).toEqual([
    '100755',
    'b\n',
  ]);

  expect(actions(await declare({ version: 'v1.0' }).apply())).toEqual(['downgrade lib']);
  expect([host.read(A), host.status]).toEqual([lines({ 1: 'mine' }), '']);
});

test('an edit that upstream has taken in vanishes', async () => {
  const { lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'fix' }) });
  lib.release('v1.1', { 'a.txt': lines({ 1: 'fix', 20: 'new' }) });
  expect((await host.apply('--upgrade')).commits).toHaveLength(1);
  expect((await host.ok('diff')).stdout).toBe('');
});

test('a change of remote keeps the version and the edits', async () => {
  const { world, host, declare } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) });
  const fork = world
    .upstream('fork')
    .release('v1.0', { 'a.txt': lines({ 20: 'fork' }) })
    .release('v2.0');
  expect((await declare({ remote: fork.url }).apply()).changes).toMatchObject([
    { action: 'update', to: { version: 'v1.0', remote: fork.url } },
  ]);
  expect(host.read(A)).toBe(lines({ 1: 'mine', 20: 'fork' }));
});

test('a move with git mv keeps edits, and can upgrade as well', () =>
  expectMoveKeepsEdits((host) => host.git('mv', 'vendor', 'deps')));

test('removing or reinstalling an edited package warns first', async () => {
  const { world, lib, host, declare } = await installed();
  host.commit({ [A]: 'mine', 'vendor/lib/added.txt': 'x' });
  expect(warningCodes(await host.manifest('packages:\n').plan())).toEqual(['edits-discarded']);
  declare();
  world.dropCache();
  expect(await host.run('reinstall', 'lib', '--offline')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('discards its local edits'),
  });
  await host.ok('reinstall', 'lib', '--offline', '--yes');
  expect((await host.write({ [A]: 'typing' }).refused('reinstall', 'lib', '--yes')).code).toBe('uncommitted-changes');
  host.git('checkout', A);
  expect([host.tree('vendor/lib'), host.subjects(1), host.status]).toEqual([
    lib.treeOf('v1.0'),
    ['Reinstall lib v1.0'],
    '',
  ]);
});

test('with an empty cache, the merge is three-way after a shallow clone', () =>
  expectThreeWayMerge((host) => {
    host.git('merge', '-q', '--no-edit', 'feature');
    return host.clone('--depth=1');
  }));

test('when upstream loses the locked commit, the base comes from the host; with neither, the apply stops', async () => {
  const { world, lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }), 'vendor/lib/added.txt': 'x' });
  lib.rewrite('v2.0', { 'a.txt': lines({ 20: 'new' }) });
  world.dropCache();
  const [full, shallow] = [host.clone(), host.clone('--depth=1')];
  await full.apply('--upgrade');
  expect(full.read(A)).toBe(lines({ 1: 'mine', 20: 'new' }));
  expect(await shallow.refused('apply', '--upgrade', '--yes')).toMatchObject({
    exit: 3,
    code: 'base-missing',
    hints: [expect.any(String), expect.stringContaining('--on-conflict=ours')],
  });
  await shallow.call('apply', { upgrade: true, onConflict: 'theirs' });
  expect([shallow.read(A), shallow.read('vendor/lib/added.txt')]).toEqual([lines({ 20: 'new' }), 'x']);
});

test('diff prints a patch that applies upstream, through subdir', async () => {
  const files = { LICENSE: 'l\n', 'src/x.c': lines(), 'src/old.c': lines({ 5: 'old' }), 'src/logo.bin': '\0a' };
  const { lib, host } = await installed({ files, entry: { subdir: 'src' } });
  host.commit({
    'vendor/lib/x.c': lines({ 2: 'mine' }),
    'vendor/lib/logo.bin': '\0b',
    'vendor/lib/old.c': null,
    'vendor/lib/new.c': lines({ 5: 'old' }),
    'vendor/lib/LICENSE': 'm\n',
  });
  const checkout = lib.clone();
  expect(checkout.tryGit(['apply', '--index'], (await host.ok('diff')).stdout).stderr).toBe('');
  expect(checkout.status.split('\n')).toEqual([
    'M  LICENSE',
    'M  src/logo.bin',
    'R  src/old.c -> src/new.c',
    'M  src/x.c',
  ]);
  expect((await host.ok('diff', 'lib', '--stat')).stdout).toContain('4 files changed, 2 insertions(+), 2 deletions(-)');
});
