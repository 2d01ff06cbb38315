import fs from 'node:fs';
import { expect, test } from 'vitest';
import { installed, lines, warningCodes } from '../support/world.js';

const twoApplies = () => installed({}, applyAgain);

async function applyAgain({ world, lib, host }) {
  const other = world.upstream('other', 'v1');
  host.manifest(`packages:\n  lib:\n    remote: ${lib.url}\n    version: "1.0" # tested\n`);
  host
    .commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }), 'espalier.yaml': host.read('espalier.yaml') })
    .git('tag', 'good');
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  await host
    .manifest(
      `packages:\n  lib: { remote: "${lib.url}", version: "1.1" }\n  other: ${other.url} # new\ngroups:\n  all: [lib, other]\n`,
    )
    .apply();
  host.commit({ 'later.txt': 'x' });
  fs.rmSync(`${world.dir}/upstreams`, { recursive: true });
  world.dropCache();
}

test.each([[[]], [['good']], [['main@{2}']]])(
  'rollback %j restores packages, lock and manifest in one new commit, offline',
  async (revision) => {
    const { host } = await twoApplies();
    const head = host.head;
    expect((await host.json('rollback', ...revision, '--yes')).warnings).toEqual([]);
    expect([host.git('rev-parse', 'HEAD~'), host.git('diff', '--name-only', 'good'), host.status]).toEqual([
      head,
      '.espalier/lib.patch\nlater.txt',
      '',
    ]);
    expect((await host.plan()).changes).toEqual([]);
  },
);

test('a rollback can itself be rolled back', async () => {
  const { host } = await twoApplies();
  const head = host.head;
  await host.ok('rollback', '--yes');
  await host.ok('rollback', '--yes');
  expect(host.git('diff', head)).toBe('');
});

test('--only restores one package and its part of the manifest', async () => {
  const { host } = await twoApplies();
  await host.ok('rollback', 'good', '--only', 'lib', '--yes');
  expect([host.tree('vendor/lib'), Object.keys(host.lock)]).toEqual([
    host.tree('vendor/lib', 'good'),
    ['lib', 'other'],
  ]);
  expect(host.read('espalier.yaml')).toMatch(/version: "1.0" # tested\n {2}other: .* # new\n/);
  await host.ok('rollback', 'good', '--only', 'other', '--yes');
  expect(host.read('espalier.yaml')).toMatch(/# tested\ngroups:\n {2}all: \[lib\]\n$/);
  expect([(await host.plan()).changes, host.status]).toEqual([[], '']);
});

test('later edits draw a warning; uncommitted work and unknown revisions stop it', async () => {
  const { host } = await twoApplies();
  expect((await host.refused('rollback', 'nope', '--yes')).code).toBe('unknown-revision');
  const manifest = host.read('espalier.yaml');
  expect((await host.manifest(`${manifest}# pending\n`).refused('rollback', '--yes')).code).toBe('uncommitted-changes');
  host.manifest(manifest).commit({ 'vendor/lib/added.txt': 'x' });
  expect((await host.json('rollback', '--yes')).warnings).toMatchObject([
    { code: 'edits-discarded', files: ['vendor/lib/added.txt'] },
  ]);
});

test('rolling back the first apply leaves the manifest on disk', async () => {
  const { host } = await installed();
  await host.ok('rollback', '--yes');
  expect([host.git('diff', 'HEAD~2', 'HEAD'), host.status]).toEqual(['', '?? espalier.yaml']);
});

test('a bare rollback spares packages that the apply did not touch, and takes back a reworded reinstall', async () => {
  const { world, lib, host } = await installed();
  await host.commit({ 'vendor/lib/a.txt': 'first' }).ok('reinstall', 'lib', '--yes');
  host.git('commit', '-q', '--amend', '-m', host.git('log', '-1', '--format=chore: start afresh%n%n%b'));
  await host.ok('rollback', '--yes');
  expect(host.read('vendor/lib/a.txt')).toBe('first');
  await host.manifest({ packages: { lib: lib.url, other: world.upstream('other', 'v1').url } }).apply();
  const { changes } = await host.commit({ 'vendor/lib/a.txt': 'later' }).json('rollback', '--yes');
  expect([changes.map(({ name }) => name), host.read('vendor/lib/a.txt')]).toEqual([['other'], 'later']);
});

test('a committed git mv is not lost to a rollback, and a moved manifest stops one', async () => {
  const { host, declare } = await installed();
  host.commit({ 'vendor/lib/a.txt': 'mine' }).git('mv', 'vendor', 'deps');
  declare({}, { directory: 'deps' }).git('commit', '-qam', 'Move');
  await host.apply();
  await host.ok('rollback', '--yes');
  expect([host.git('diff', 'HEAD~2', '--', ':!.espalier'), host.read('deps/lib/a.txt')]).toEqual(['', 'mine']);
  host.write({ 'sub/x': '' }).git('mv', 'espalier.yaml', 'espalier.lock', 'deps', 'sub');
  host.git('commit', '-qm', 'Move the manifest');
  expect((await host.refused('-C', 'sub', 'rollback', '--yes')).code).toBe('manifest-moved');
});

test('an edited package is rolled back in a shallow clone, but not over pending edits to its entry', async () => {
  const { world, lib, host } = await installed();
  const clone = host.commit({ 'vendor/lib/mine': 'x' }).clone('--depth=1');
  lib.release('v1.1');
  await clone.ok('set', 'lib', 'version', '1.1', '--yes');
  world.dropCache();
  const manifest = clone.read('espalier.yaml');
  clone.manifest(`${manifest}    build: make # mine\n`);
  expect((await clone.refused('rollback', '--only', 'lib', '--yes')).code).toBe('uncommitted-changes');
  await clone.manifest(manifest).ok('rollback', '--yes', '--offline');
  expect([clone.git('diff', host.head, '--', ':!.espalier'), clone.status]).toEqual(['', '']);
});

test('a change that is only staged is not half taken back, and a later commit warns of it', async () => {
  const { world, lib, host } = await installed();
  lib.release('v1.1');
  await host.call('apply', { upgrade: true, commit: false });
  expect((await host.refused('rollback', 'HEAD', '--yes')).code).toBe('uncommitted-changes');
  const { url } = world.upstream('new', 'v1');
  expect(warningCodes(await host.json('add', url, '--dry-run'))).toEqual(['staged-change']);
  await host.ok('add', url, '--yes', '--no-commit');
  expect((await host.refused('remove', 'new', '--yes')).code).toBe('uncommitted-changes');
});

test('the manifest may change its ending', async () => {
  const { lib, host } = await installed();
  const before = host.read('espalier.yaml');
  lib.release('v1.1');
  host.git('mv', 'espalier.yaml', 'espalier.yml');
  await host.ok('set', 'lib', 'version', '1.1', '--yes');
  expect([host.files('').filter((file) => /ya?ml$/.test(file)), host.status]).toEqual([['espalier.yml'], '']);
  await host.ok('rollback', '--yes');
  expect([host.read('espalier.yml'), host.status]).toEqual([before, '']);
});
