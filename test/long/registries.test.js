import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { has } from '../support/archives.js';
import { wheel, withRegistries } from '../support/published.js';
import { serve } from '../support/servers.js';
import { lines, PROJECT, Repo, World, warningCodes } from '../support/world.js';

const run = promisify(execFile);
const VERDACCIO = join(PROJECT, 'test/verdaccio/node_modules/verdaccio/bin/verdaccio');

/** A registry with no uplink, whose scope @acme needs a login. */
async function startVerdaccio(world) {
  const { url, close, server } = await serve(() => {});
  close();
  await once(server, 'close');
  const config = {
    storage: './storage',
    auth: { htpasswd: { file: './htpasswd' } },
    web: { enable: false },
    packages: { '@acme/*': { access: '$authenticated', publish: '$authenticated' } },
  };
  const folder = new Repo(world, world.folder('verdaccio')).write({ 'config.yaml': stringify(config) });
  const args = [VERDACCIO, '--config', folder.path('config.yaml'), '--listen', url];
  const child = spawn(process.execPath, args, { env: world.env, stdio: 'ignore' });
  onTestFinished(() => child.kill('SIGKILL'));
  const body = JSON.stringify({ name: 'tester', password: 'password' });
  const request = { method: 'PUT', headers: { 'content-type': 'application/json' }, body };
  while (child.exitCode === null) {
    const response = await fetch(`${url}/-/user/org.couchdb.user:tester`, request).catch(() => sleep(200));
    if (response) return { url, token: (await response.json()).token };
  }
  throw new Error('verdaccio did not start; "npm run test:long" installs it');
}

test('what npm publishes to a real registry is vendored, with the login that npm uses', async () => {
  const world = new World();
  const { url, token } = await startVerdaccio(world);
  const settings = `registry=${url}\nupdate-notifier=false\n`;
  world.home.write({ '.npmrc': `${settings}${url.slice(5)}/:_authToken="${token}"\n` });
  const source = new Repo(world, world.folder('source'));
  const npm = (...args) => run('npm', args, { cwd: source.dir, env: world.env });
  const publish = (version, changes, ...flags) => {
    source.write({ 'package.json': JSON.stringify({ name: '@acme/lib', version }), 'dist/a.js': lines(changes) });
    return npm('publish', ...flags);
  };

  await publish('1.0.0');
  const host = world.host();
  await host.ok('add', 'npm:@acme/lib', '--yes');
  host.commit({ 'vendor/lib/dist/a.js': lines({ 20: 'mine' }) });
  await publish('1.1.0', { 1: 'theirs' });
  await publish('2.0.0', { 1: 'preview' }, '--tag', 'next');
  await npm('deprecate', '@acme/lib@1.1.0', 'Too slow');
  expect(warningCodes(await host.plan('--upgrade'))).toEqual(['release-deprecated']);
  await host.apply('--upgrade');
  expect(host.read('vendor/lib/dist/a.js')).toBe(lines({ 1: 'theirs', 20: 'mine' }));
  expect((await host.json('versions', 'lib')).releases[1]).toMatchObject({
    version: '1.1.0',
    time: expect.any(Number),
  });

  world.home.write({ '.npmrc': settings });
  expect(await host.refused('upgrade', '--yes')).toMatchObject({ code: 'remote-denied' });
});

test.skipIf(!has('pip3')).each([false, true])(
  'pip installs the same files from the same index (HTML only: %s)',
  async (html) => {
    const { world, index, host } = await withRegistries({ html });
    const release = (version) =>
      wheel('my_lib', version, { 'my_lib/__init__.py': `v = "${version}"\n`, 'my_lib/a/b.py': '' });
    for (const version of ['1.9', '1.10', '1.10.post1', '2.0rc1']) index.publish('my-lib', release(version));
    index.publish('my-lib', release('1.11'), { yanked: 'broken' });
    await host.ok('add', 'pypi:My.Lib', '--path', 'ours', '--yes');
    const flags = ['--no-compile', '--no-cache-dir', '--disable-pip-version-check', '--target', host.path('pip')];
    await run('pip3', ['install', ...flags, 'My.Lib'], { env: world.env });
    host.git('add', 'pip');
    host.commit({ 'ours/LICENSE': null });
    expect(host.tree('ours')).toBe(host.tree('pip/my_lib'));
    expect(host.lock['My.Lib'].version).toBe('1.10.post1');
  },
);
