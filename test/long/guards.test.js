import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { due, failure, UPGRADE } from '../support/due-upgrade.js';
import { CLI, installed } from '../support/world.js';

describe('what happens between the plan and the checkout is noticed', () => {
  test.each([
    ['a commit', 'git commit -q --allow-empty -m Meanwhile', 'state-changed'],
    ['another branch', 'git switch -qc other', 'state-changed'],
    ['an edit to the manifest', 'echo "# mine" >> espalier.yaml', 'state-changed'],
    ['an edit to the lock', 'echo >> espalier.lock', 'state-changed'],
    ['an edit to the package', 'echo mine >> vendor/lib/a.txt', 'uncommitted-changes'],
    ['a file in the way', 'echo mine > vendor/lib/new.txt', 'would-overwrite'],
    ['a cherry-pick', 'git update-ref CHERRY_PICK_HEAD HEAD', 'operation-under-way'],
  ])('%s', async (_, command, code) => {
    const { host } = await due({ 'pre-apply': command });
    const tree = host.tree('vendor/lib');
    expect((await failure(host, ...UPGRADE)).code).toBe(code);
    expect(host.tree('vendor/lib')).toBe(tree);
    expect(host.lock.lib.version).toBe('v1.0');
  });
});

test("an apply runs in git's post-merge hook", async () => {
  const { host } = await due();
  host.git('switch', '-qc', 'side');
  host.commit({ 'side.txt': 'x' }).git('switch', '-q', 'main');
  host.script('.git/hooks/post-merge', `node '${CLI}' upgrade --yes`);
  host.git('merge', '-q', '--no-ff', '--no-edit', 'side');
  expect(host.subjects(2)).toEqual(["Merge branch 'side'", 'Upgrade lib from v1.0 to v1.1']);
  expect(host.status).toBe('');
});

test('a package in a read-only folder is not reported as removed', async () => {
  const { world, host } = await installed();
  const isRoot = process.getuid() === 0;
  const user = isRoot ? { uid: 65534, gid: 65534 } : {};
  // Root may write anywhere, and another user may be unable to read the project.
  fs.cpSync(dirname(CLI), `${world.dir}/dist`, { recursive: true });
  if (isRoot) execFileSync('chown', ['-R', '65534:65534', world.dir]);
  fs.chmodSync(host.path('vendor/lib'), 0o555);
  const { stdout } = await host.start(['remove', 'lib', '--yes', '--json'], {
    ...user,
    cli: `${world.dir}/dist/cli.cjs`,
  });
  fs.chmodSync(host.path('vendor/lib'), 0o755);
  expect(JSON.parse(stdout).error.code).toBe('read-only');
  expect(Object.keys(host.lock)).toEqual(['lib']);
});

describe('after a failed hook', () => {
  test.each([
    ['amended', 'git commit -q --amend -m Amended'],
    ['built on', 'git commit -q --allow-empty -m More'],
    ['tagged', 'git tag shipped'],
  ])('commits that it has %s stay', async (_, command) => {
    const { host } = await due({ 'post-apply': `${command}; false` });
    expect((await failure(host, ...UPGRADE)).message).toContain('was not undone');
    expect(host.lock.lib.version).toBe('v1.1');
    expect(host.status).toBe('');
  });
});

test.each(['pre-apply', 'post-upgrade', 'post-apply'])(
  'a failing %s hook leaves everything as it was',
  async (hook) => {
    const { world, lib, host } = await installed({ files: { 'gone.txt': 'x' } });
    lib.release('v1.1', { 'a.txt': 'new', 'gone.txt': null, 'gone.txt/inner': 'x' });
    host.manifest({
      hooks: { [hook]: 'exit 7' },
      packages: { lib: { remote: lib.url, version: '1.1' }, other: world.upstream('other', 'v1').url },
    });
    host.write({ 'staged.txt': 's', 'README.md': 'unstaged' }).git('add', 'staged.txt');
    expect(await host.refused('apply', '--yes')).toMatchObject({
      exit: 1,
      code: 'hook-failed',
      message: expect.stringContaining('exit code 7'),
    });
    expect(host.has('.git/espalier')).toBe(false);
    await host.call('apply', { hooks: false });
  },
);
