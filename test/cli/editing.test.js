import { expect, test } from 'vitest';
import { serveWithLogin } from '../support/servers.js';
import { actions, installed, World } from '../support/world.js';

test('add makes the manifest, and names packages after their remotes', async () => {
  const world = new World();
  const [lib, dash] = [world.upstream('lib', 'v1.0', 'v1.10', 'v2.0'), world.upstream('dash.el', 'v1')];
  const host = world.host().write({ 'src/x': '' });
  expect((await host.refused('add', `${lib.url}@9`, '--yes')).code).toBe('unknown-version');
  expect((await host.refused('add', lib.url)).code).toBe('needs-confirmation');
  expect(
    (await host.ok('-C', 'src', 'add', `${lib.url}@1.10`, '../../upstreams/dash.el', '--group', 'core', '--yes'))
      .stdout,
  ).toBe(
    '  + dash  v1     1 file into vendor/dash, from ../upstreams/dash.el\n  + lib   v1.10  1 file into vendor/lib, from file:///upstreams/lib\n\nPlan: 2 to install.\nApplied: 2 commits.\n',
  );
  expect(host.read('espalier.yaml')).toBe(
    `packages:\n  lib:\n    remote: ${lib.url}\n    version: "1.10"\n  dash: ../upstreams/dash.el\ngroups:\n  core: [lib, dash]\n`,
  );
  expect((await host.refused('add', dash.url, '--name', 'lib', '--yes')).code).toBe('already-declared');
  expect((await host.refused('add', lib.url, '--name', 'x', '--path', '../out', '--yes')).message).toBe(
    'the path "../out" of x is outside the repository; use a path relative to the manifest that stays inside it',
  );
  expect(actions(await host.json('add', 'lib@^2', '--yes'))).toEqual(['upgrade lib']);
  expect((await host.ok('add', lib.url, '--name', 'tip', '--unstable', '--no-apply')).stdout).toBe(
    'Wrote espalier.yaml.\n',
  );
  expect([host.status, actions(await host.plan())]).toEqual([' M espalier.yaml\n?? src/', ['install tip']]);
});

test('credentials given to add serve that run only', async () => {
  const world = new World();
  world.upstream('lib', 'v1.0');
  const { url } = await serveWithLogin(world);
  const host = world.host();
  await host.ok('add', `${url.replace('//', '//me:s3cret@')}/lib`, '--yes');
  expect([host.lock.lib.version, host.git('log', '-p').includes('s3cret')]).toEqual(['v1.0', false]);
});

test('set and unset change one key; a failure leaves the manifest as it was', async () => {
  const { world, lib, host } = await installed();
  const fork = world.upstream('fork', 'v1.0');
  host.manifest(
    `# mine\npackages:\n  lib:   # why\n    remote: '${lib.url}'\n    version: 1.0\nhooks: { post-upgrade: "false" }\n`,
  );
  expect((await host.refused('set', 'lib', 'verison', '2', '--yes')).message).toContain('did you mean "version"?');
  lib.push({ later: 'x' });
  expect((await host.refused('set', 'lib', 'branch', 'main', '--yes')).code).toBe('hook-failed');
  expect((await host.ok('set', 'lib', 'remote', fork.url, '--yes')).stdout).toContain(
    `look: the remote changed from ${lib.url} to ${fork.url}`,
  );
  expect((await host.ok('unset', 'lib', 'version', '--yes')).stdout).toBe(
    'Plan: update espalier.yaml.\nApplied: 1 commit.\n',
  );
  expect(host.read('espalier.yaml')).toBe(
    `# mine\npackages:\n  lib:   # why\n    remote: '${fork.url}'\n    other-remotes: [${lib.url}]\nhooks: { post-upgrade: "false" }\n`,
  );
  expect(host.status).toBe('');
});

test('remove keeps what others require, and runs the hooks of what goes; groups come and go', async () => {
  const { world, lib, host } = await installed();
  const app = {
    remote: world.upstream('app', 'v1').url,
    requires: { lib: '1.0' },
    hooks: { 'post-remove': 'echo bye $ESPALIER_PACKAGE' },
  };
  await host.manifest({ packages: { lib: lib.url, app } }).ok('group', 'add', 'all', 'lib', 'app', '--yes');
  expect((await host.ok('remove', 'lib', '--yes')).stderr).toBe(
    'warning: lib: lib is still required by app, so it stays as a dependency\n',
  );
  expect((await host.ok('list', '--tree')).stdout).toBe('app v1\n└─ lib v1.0\n');
  expect((await host.refused('remove', 'lib', '--yes')).code).toBe('still-required');
  expect(await host.ok('group', 'disable', 'all', '--yes')).toMatchObject({
    stdout: expect.stringContaining('2 to remove'),
    stderr: 'bye app\n',
  });
  expect((await host.ok('group', 'list')).stdout).toBe('Group  State     Packages\nall    disabled  app\n');
  await host.ok('rollback', '--yes');
  expect((await host.ok('remove', 'all', '--yes')).stderr).toBe('bye app\n');
  expect([host.read('espalier.yaml'), host.lock]).toEqual(['packages:\ngroups:\n', {}]);
});
