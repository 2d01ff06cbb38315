import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { expectFullCycle } from '../support/full-cycle.js';
import { actions, installed, Repo, World } from '../support/world.js';

test('work outside the packages is neither committed nor lost, and a touched file is no obstacle', async () => {
  const { lib, host } = await installed();
  host.commit({ 'both.txt': '1', 'deleted.txt': 'x' });
  host.write({ 'both.txt': '2', 'staged.txt': 's', 'deleted.txt': null }).git('add', '-A');
  host
    .write({ 'both.txt': '3', 'untracked.txt': 'u', 'intended.txt': 'i', 'vendor/lib/notes.txt': 'n' })
    .git('add', '-N', 'intended.txt');
  fs.utimesSync(host.path('vendor/lib/a.txt'), 1, 1);
  lib.release('v1.1', { 'a.txt': 'new' });
  await host.apply('--upgrade');
  expect(host.status.split('\n')).toEqual([
    'MM both.txt',
    'D  deleted.txt',
    ' A intended.txt',
    'A  staged.txt',
    '?? untracked.txt',
    '?? vendor/lib/notes.txt',
  ]);
  expect(host.git('show', '--format=', '--name-only')).toBe('espalier.lock\nvendor/lib/a.txt');
});

test.each([
  ['unstaged', (host) => host.write({ 'vendor/lib/b.txt': 'mine' })],
  ['staged', (host) => host.write({ 'vendor/lib/new.txt': 'mine' }).git('add', '.')],
  ['deleted', (host) => host.write({ 'vendor/lib/b.txt': null })],
  [
    'assumed unchanged',
    (host) => host.write({ 'vendor/lib/a.txt': 'mine' }).git('update-index', '--assume-unchanged', 'vendor/lib/a.txt'),
  ],
  [
    'skipped',
    (host) => host.write({ 'vendor/lib/a.txt': 'mine' }).git('update-index', '--skip-worktree', 'vendor/lib/a.txt'),
  ],
])('%s work in a package that would change stops the apply', async (_, work) => {
  const { lib, host } = await installed({ files: { 'b.txt': 'b' } });
  lib.release('v1.1', { 'a.txt': 'new' });
  work(host);
  expect((await host.plan('--upgrade')).warnings).toMatchObject([{ code: 'uncommitted-changes' }]);
  expect((await host.rejected('apply', { upgrade: true })).code).toBe('uncommitted-changes');
});

test('a removed package has no effect on the next one at its path', async () => {
  const { world, host } = await installed();
  const next = world.upstream('next', 'v1.0');
  expect(
    actions(await host.manifest({ packages: { next: { remote: next.url, path: 'vendor/lib' } } }).apply()),
  ).toEqual(['remove lib', 'install next']);
  next.release('v2.0');
  await host.apply('--upgrade');
  expect([host.tree('vendor/lib'), host.status]).toEqual([next.treeOf('v2.0'), '']);
});

test('two packages can swap folders', async () => {
  const world = new World();
  const [a, b] = [world.upstream('a', 'v1'), world.upstream('b', 'v2')];
  const host = world.host().manifest({ packages: { a: a.url, b: b.url } });
  await host.apply();
  await host
    .manifest({ packages: { a: { remote: a.url, path: 'vendor/b' }, b: { remote: b.url, path: 'vendor/a' } } })
    .apply();
  expect([host.tree('vendor/a'), host.tree('vendor/b'), host.status]).toEqual([b.treeOf('v2'), a.treeOf('v1'), '']);
});

test('every commit is signed; a failing signer changes nothing', async () => {
  const { world, lib, host } = await installed();
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', world.home.path('key')]);
  for (const [key, value] of [
    ['commit.gpgSign', 'true'],
    ['gpg.format', 'ssh'],
    ['user.signingKey', world.home.path('key')],
  ])
    host.git('config', key, value);
  host.commit({ 'vendor/lib/a.txt': 'mine' });
  lib.release('v1.1');
  const { commits } = await host.apply('--upgrade');
  expect(commits.map((id) => host.git('cat-file', 'commit', id).includes('gpgsig'))).toEqual([true]);
  expect([commits.at(-1), host.status]).toEqual([host.head, '']);
  host.git('config', 'gpg.ssh.program', 'false');
  lib.release('v1.2');
  expect((await host.rejected('apply', { upgrade: true })).code).toBe('signing-failed');
});

test("the host's commit hooks do not run", async () => {
  const { lib, host } = await installed();
  for (const hook of ['pre-commit', 'commit-msg', 'post-checkout'])
    host.script(`.git/hooks/${hook}`, 'echo formatted > vendor/lib/a.txt; exit 1');
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect([host.tree('vendor/lib'), host.status]).toEqual([lib.treeOf('v1.1'), '']);
});

test('install, a failed upgrade, a merging upgrade and rollback work in a linked worktree', () =>
  expectFullCycle((world) => {
    world.host().git('worktree', 'add', '-q', '../linked');
    return new Repo(world, `${world.dir}/linked`);
  }));

test('plan and apply read no history: they work with an old commit unreadable', async () => {
  const { lib, host } = await installed();
  const root = host.git('rev-list', '--max-parents=0', 'HEAD');
  host.commit({ 'vendor/lib/a.txt': 'mine' });
  fs.rmSync(host.path(`.git/objects/${root.slice(0, 2)}/${root.slice(2)}`));
  lib.release('v1.1');
  expect(actions(await host.apply('--upgrade'))).toEqual(['upgrade lib']);
  expect(host.tryGit(['log']).status).not.toBe(0);
});

test('the number of git processes in the host does not grow with the packages', async () => {
  const world = new World();
  const counts = [];
  for (const size of [1, 6]) {
    const packages = Object.fromEntries(
      Array.from({ length: size }, (_, n) => [`p${n}`, world.upstream(`p${n}`, `v${n}.${size}`).url]),
    );
    const { stderr } = await world.host().manifest({ packages }).ok('apply', '--yes', '--verbose');
    counts.push(stderr.split('\n').filter((line) => /^ {2}git (?!ls-remote|fetch|.*\/cache\/)/.test(line)).length);
  }
  expect(counts[1]).toBe(counts[0]);
});
