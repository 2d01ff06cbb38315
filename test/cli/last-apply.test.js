import { describe, expect, test } from 'vitest';
import { actions, installed, lines, warningCodes } from '../support/world.js';

const A = 'vendor/lib/a.txt';

test('a bare rollback passes over the applies of another manifest', async () => {
  const { world, lib, host } = await installed();
  lib.release('v1.1');
  await host.apply('--upgrade');
  host.write({ 'b/espalier.yaml': `packages:\n  other: ${world.upstream('other', 'v1').url}\n` });
  await host.ok('-C', 'b', 'apply', '--yes');
  expect(actions(await host.json('rollback', '--yes'))).toEqual(['downgrade lib']);
});

test('a reinstall that was reworded and amended with other work is taken back alone', async () => {
  const { world, lib, host } = await installed();
  await host.manifest({ packages: { lib: lib.url, other: world.upstream('other', 'v1').url } }).apply();
  await host.commit({ [A]: lines({ 1: 'mine' }) }).ok('reinstall', 'lib', '--yes');
  const message = host.git('log', '-1', '--format=%B').replace(/.*/, 'Tidy up');
  host.write({ 'vendor/other/version.txt': 'edited' }).git('commit', '-qam', message, '--amend');
  await host.ok('rollback', '--yes');
  expect(host.read(A)).toBe(lines({ 1: 'mine' }));
  expect(host.read('vendor/other/version.txt')).toBe('edited');
});

describe('a branch upgrades one package and edits another', () => {
  async function branched() {
    const context = await installed();
    const { world, lib, host } = context;
    const packages = { lib: { remote: lib.url, version: '1.0' }, other: world.upstream('other', 'v1').url };
    await host.manifest({ packages }).apply();
    host.git('switch', '-qc', 'work');
    host.commit({ [A]: lines({ 1: 'mine' }) });
    lib.release('v1.1');
    await host.manifest(host.read('espalier.yaml').replace('"1.0"', '"1.1"')).apply();
    host.commit({ 'vendor/other/mine': 'x' }).git('switch', '-q', 'main');
    return context;
  }

  test("after a merge, a rollback takes back the upgrade alone, and keeps main's own apply", async () => {
    const { world, host } = await branched();
    await host.manifest(`${host.read('espalier.yaml')}  third: ${world.upstream('third', 'v1').url}\n`).apply();
    host.git('merge', '-q', '--no-edit', 'work');
    const result = await host.json('rollback', '--yes');
    expect(actions(result)).toEqual(['downgrade lib']);
    expect(result.warnings).toEqual([]);
    expect(host.read(A)).toBe(lines({ 1: 'mine' }));
    expect((await host.plan()).changes).toEqual([]);
  });

  test('after a squash-merge, a rollback spares the other package', async () => {
    const { host } = await branched();
    host.git('merge', '-q', '--squash', 'work');
    host.git('commit', '-q', '--no-edit');
    expect(actions(await host.json('rollback', '--yes'))).toEqual(['downgrade lib']);
  });
});

describe('an edited package whose group is disabled', () => {
  async function disabled() {
    const { host } = await installed({ manifest: { groups: { extras: ['lib'] } } });
    const edited = host.commit({ [A]: 'mine' }).head.slice(0, 7);
    await host.ok('group', 'disable', 'extras', '--yes');
    return { host, edited };
  }

  test('comes back with the revision of its edits named, and that brings them back', async () => {
    const { host, edited } = await disabled();
    const { warnings } = await host.json('group', 'enable', 'extras', '--yes');
    expect(warnings).toMatchObject([
      { code: 'edits-left-behind', message: expect.stringContaining(`rollback ${edited} --only lib`) },
    ]);
    await host.ok('rollback', edited, '--only', 'lib', '--yes');
    expect(host.read(A)).toBe('mine');
  });

  test('is rolled back with a warning that the next apply removes it', async () => {
    const { host, edited } = await disabled();
    expect(warningCodes(await host.json('rollback', edited, '--only', 'lib', '--yes'))).toEqual(['disabled']);
    await host.ok('group', 'enable', 'extras', '--yes');
    expect(host.read(A)).toBe('mine');
  });
});

test('a folder whose deletion was committed is restored with the revision of its edits named', async () => {
  const { host } = await installed();
  host.commit({ [A]: 'mine' }).commit({ 'vendor/lib': null });
  expect(warningCodes(await host.plan())).toEqual(['edits-left-behind']);
});

test('the edits are written as patches with no look at the commits before the install', async () => {
  const { world, lib } = await installed();
  const host = world.host();
  const oldest = host.head;
  for (let count = 0; count < 12; count++) host.git('commit', '-q', '--allow-empty', '-m', 'Old');
  await host.manifest({ packages: { lib: lib.url } }).apply();
  host.commit({ [A]: lines({ 1: 'mine' }) }, 'Mine');
  host.write({ [`.git/objects/${oldest.slice(0, 2)}/${oldest.slice(2)}`]: null });
  expect((await host.ok('diff', 'lib', '--patches', world.folder('patches'))).stdout).toContain('0001-Mine.patch');
});

test('verify during a stop advises only finishing it', async () => {
  const { lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 1: 'theirs' }) });
  await host.run('upgrade', '--yes', '--on-conflict=markers');
  const { stdout } = await host.run('verify');
  expect(stdout).toContain('apply --continue');
  expect(stdout).not.toContain('repair');
});
