import { expect, test } from 'vitest';
import { actions, installed, lines, World } from '../support/world.js';

const A = 'vendor/lib/a.txt';
const problems = async (host, ...flags) => {
  const { code, stdout } = await host.run('verify', '--json', ...flags);
  return [code, ...JSON.parse(stdout).problems.map((problem) => problem.code)];
};

async function repairs(host) {
  const files = () => Object.entries(host.snapshot().files).filter(([file]) => !/^\.?espalier/.test(file));
  const before = files();
  const result = await host.json('repair', '--yes');
  expect(files()).toEqual(before);
  return result;
}

test('verify lists edits, finds every disagreement, and with --remote a forged lock', async () => {
  const { lib, host, declare } = await installed();
  host.commit({ [A]: 'backdoor' });
  expect((await host.ok('verify')).stdout).toBe('  ~ lib: edited: a.txt\n\nVerified 1 package.\n');
  expect(await problems(host, '--pristine', '--remote')).toEqual([2, 'local-edits']);
  host.commit({ 'espalier.lock': host.read('espalier.lock').replace(lib.treeOf('v1.0'), host.tree('vendor/lib')) });
  expect(await problems(host, '--pristine', '--remote')).toEqual([2, 'upstream-differs']);
  declare({ version: '2' })
    .commit({ 'vendor/lib': null, 'vendor/stray/x': 'x' })
    .write({ 'espalier.yaml': `${host.read('espalier.yaml')}  new: x\n` });
  expect(await problems(host)).toEqual([2, 'not-locked', 'lock-outdated', 'folder-missing', 'folder-unknown']);
});

test('repair after git subtree pull, and after a deleted lock', async () => {
  const { lib, host } = await installed({ manifest: { policy: { history: 'squash' } } });
  host.commit({ [A]: lines({ 1: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  host.git('subtree', 'pull', '-q', '--squash', '--prefix=vendor/lib', '-m', 'Pull', lib.url, 'v1.1');
  expect((await repairs(host)).changes).toMatchObject([
    { action: 'upgrade', to: { version: 'v1.1' }, localEdits: true },
  ]);
  const lock = host.read('espalier.lock');
  await repairs(host.commit({ 'espalier.lock': null }));
  expect([host.read('espalier.lock'), host.status, (await repairs(host)).commits]).toEqual([lock, '', []]);
});

test.each([true, false])('repair after git mv (committed: %s)', async (committed) => {
  const { host } = await installed({ files: { b: 'b' } });
  host.commit({ [A]: 'mine' }).git('mv', 'vendor/lib', 'moved');
  if (committed) host.git('commit', '-qm', 'Move');
  expect(await repairs(host)).toMatchObject({ changes: [{ action: 'move', path: 'moved' }], staged: !committed });
  if (!committed) host.git('commit', '-qm', 'Move');
  expect([host.status, await problems(host)]).toEqual(['', [0]]);
});

test('repair during a merge that left markers in the lock', async () => {
  const { world, lib, host } = await installed();
  const adding = (name) =>
    host.manifest({ packages: { lib: lib.url, [name]: world.upstream(name, `${name}-1.0`).url } }).apply();
  host.git('switch', '-qc', 'side');
  await adding('x');
  host.git('switch', '-q', 'main');
  await adding('y');
  expect(host.tryGit(['merge', 'side']).status).toBe(1);
  host.manifest({ packages: Object.fromEntries(['lib', 'x', 'y'].map((name) => [name, `file:///upstreams/${name}`])) });
  expect((await host.rejected('plan')).hints[0]).toContain('espalier repair');
  expect((await repairs(host)).staged).toBe(true);
  host.git('commit', '-qm', 'Merge');
  expect([Object.keys(host.lock), host.status, await problems(host)]).toEqual([['lib', 'x', 'y'], '', [0]]);
});

test('repair adopts a partial, edited copy at the closest release', async () => {
  const world = new World();
  const lib = world
    .upstream('lib')
    .release('v1.0', { 'a.txt': lines() })
    .release('v1.1', { 'a.txt': lines({ 5: 'five' }), b: 'b', c: 'c' });
  lib.push({ b: 'later' });
  lib.release('v1.2', { 'a.txt': lines({ 5: 'five', 20: 'new' }) });
  const host = world
    .host()
    .commit({ [A]: lines({ 1: 'mine', 5: 'five' }) })
    .manifest({ packages: { lib: lib.url } });
  expect((await repairs(host)).changes[0].to.version).toBe('v1.1');
  expect(actions(await host.call('apply', { upgrade: true, onConflict: 'ours' }))).toEqual(['upgrade lib']);
  expect(host.read(A)).toBe(lines({ 1: 'mine', 5: 'five', 20: 'new' }));
});

test("repair mends a forged lock, and takes no fork's commit for upstream's", async () => {
  const { world, lib, host } = await installed({ manifest: { policy: { history: 'squash' } } });
  const lock = host.read('espalier.lock');
  const fork = lib.clone().commit({ 'a.txt': lines({ 1: 'fork' }) });
  host.git('update-index', '--refresh');
  host.git('subtree', 'pull', '-q', '--squash', '--prefix=vendor/lib', '-m', 'Pull', fork.dir, 'main');
  host.commit({ 'espalier.lock': lock.replace(lib.treeOf('v1.0'), host.tree('vendor/lib')).replace('v1.0', 'v9') });
  world.dropCache();
  await repairs(host);
  expect(host.read('espalier.lock')).toBe(lock);
});

test('verify --remote accepts a commit that one of the other remotes has', async () => {
  const { lib, host, declare } = await installed();
  const fork = lib.clone().commit({ b: 'fork' });
  await declare({ ref: fork.head, 'other-remotes': [fork.dir] }).apply();
  expect(await problems(host, '--remote')).toEqual([0]);
});

test('repair joins the filter of one side of a merge with the version of the other', async () => {
  const { lib, host } = await installed();
  host.git('switch', '-qc', 'side');
  await host.ok('set', 'lib', 'shared', 'true', '--yes');
  host.git('switch', '-q', 'main');
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect(host.tryGit(['merge', 'side']).status).toBe(1);
  await repairs(host);
  host.git('commit', '-qm', 'Merge');
  expect([host.lock.lib, await problems(host)]).toMatchObject([
    { version: 'v1.1', owned: ['a.txt', 'version.txt'] },
    [0],
  ]);
});

test('repair takes no later release for one that is gone', async () => {
  const { world, lib, host } = await installed();
  const clone = host.commit({ [A]: lines({ 1: 'mine' }) }).clone('--depth=1');
  lib.rewrite('v1.1', { 'a.txt': lines({ 20: 'fix' }) });
  world.dropCache();
  expect([(await repairs(clone)).warnings, clone.lock.lib.version]).toMatchObject([[{ code: 'base-missing' }], 'v1.0']);
});
