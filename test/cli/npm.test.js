import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { sha256, site } from '../support/archives.js';
import { npmServer, npmTarball, withRegistries } from '../support/published.js';
import { serve } from '../support/servers.js';
import { lines, warningCodes } from '../support/world.js';

const tarballsAskedOf = ({ requests }) => requests.filter(({ url }) => url.endsWith('.tgz')).length;

test('a package is added, edited and upgraded, from the short page, and a mirror serves it as well', async () => {
  const { world, npm, host } = await withRegistries();
  npm.publish('@acme/lib', '1.0.0', { 'a.js': lines() }, { scripts: { postinstall: 'touch ran' } });
  npm.publish('@acme/lib', '2.0.0', { 'a.js': lines({ 1: 'theirs' }) }, { deprecated: 'Use\nother.' });
  await host.ok('add', 'npm:@acme/lib@1', '--yes');
  expect(host.read('espalier.yaml')).toContain('version: 1.x');
  expect(host.files('vendor/lib')).toEqual(['a.js', 'package.json']);
  expect(JSON.parse(host.read('espalier.lock'))).toEqual({
    format: 3,
    packages: {
      lib: {
        method: 'npm',
        remote: 'npm:@acme/lib',
        path: 'vendor/lib',
        version: '1.0.0',
        tree: host.tree('vendor/lib'),
        sha256: sha256(npm.files['files/@acme/lib-1.0.0.tgz']),
      },
    },
  });
  expect((await host.json('outdated')).packages).toMatchObject([
    { stable: { version: '2.0.0', ahead: 1 }, heldBackBy: 'version: 1.x' },
  ]);

  host.commit({ 'vendor/lib/a.js': lines({ 20: 'mine' }) });
  const { stdout, stderr } = await host.ok('upgrade', 'lib@2', '--yes');
  expect(host.read('espalier.yaml')).toContain('version: 2.x');
  expect(stdout + stderr).toContain('2.0.0 is deprecated: Use other.');
  expect(host.read('vendor/lib/a.js')).toBe(lines({ 1: 'theirs', 20: 'mine' }));
  const pages = npm.requests.filter(({ url }) => url === '/@acme%2flib');
  expect(pages.map(({ headers }) => headers.accept.includes('install-v1'))).toEqual(pages.map(() => true));

  const mirror = await npmServer();
  mirror.publish('@acme/lib', '2.0.0', { 'a.js': lines({ 1: 'theirs' }) }, { deprecated: 'Use\nother.' });
  world.env.npm_config_registry = mirror.url;
  await host.ok('verify', '--remote');
  mirror.publish('@acme/lib', '2.0.0', { 'a.js': 'replaced' });
  expect((await host.run('verify', '--remote', '--json')).stdout).toContain('digest-mismatch');
});

test('release age goes by the dates of the full page, and the cache serves offline', async () => {
  const { npm, host } = await withRegistries();
  npm.publish('lib', '1.0.0');
  npm.publish('lib', '1.1.0', {}, { time: new Date().toISOString() });
  const plan = await host.manifest({ policy: { 'min-release-age': '7d' }, packages: { lib: 'npm:lib' } }).plan();
  expect(warningCodes(plan)).toEqual(['release-too-young']);
  npm.close();
  await host.manifest({ packages: { lib: { remote: 'npm:lib', version: '1.0.0' } } }).ok('apply', '--yes', '--offline');
  expect((await host.json('versions', 'lib', '--offline')).releases).toMatchObject([
    { version: '1.1.0', allowed: false },
    { version: '1.0.0', locked: true, time: 1_577_836_800 },
  ]);
});

test('a token goes only to its own server, also through a redirect, and is written nowhere', async () => {
  const { world, npm, host } = await withRegistries();
  const own = await npmServer();
  const storage = await site({ 'blob.tgz': npmTarball('@acme/lib', '1.0.0') });
  own.publish('@acme/lib', '1.0.0');
  own.files['files/@acme/lib-1.0.0.tgz'] = (_request, response) =>
    response.writeHead(302, { location: `${storage.url}/blob.tgz` }).end();
  npm.publish('open', '1.0.0');
  const settings = [
    `@acme:registry=${own.url}`,
    `${own.url.slice(5)}/:_authToken=$\{TOKEN}`,
    `other=$\{UNSET}`,
    '_auth=s3cret',
  ];
  host.write({ '.npmrc': settings.join('\r\n') }).manifest({ packages: { lib: 'npm:@acme/lib', open: 'npm:open' } });
  const { code, stdout, stderr } = await world.home.runWith(
    { TOKEN: 's3cret' },
    '-C',
    host.dir,
    'apply',
    '-y',
    '--verbose',
  );
  expect(code, stderr).toBe(0);
  const loginsAt = ({ requests }) => [...new Set(requests.map(({ headers }) => headers.authorization))];
  expect([own, storage, npm].map(loginsAt)).toEqual([['Bearer s3cret'], [undefined], [undefined]]);
  expect(stdout + stderr + host.git('log', '-p')).not.toContain('s3cret');
});

test.each([
  ['an unknown name', 'unknown-package', ({ files }) => delete files.lib],
  [
    'a refused login',
    'remote-denied',
    ({ files }) => Object.assign(files, { lib: (_, out) => out.writeHead(401).end() }),
  ],
  ['a sign-in page', 'not-an-index', ({ files }) => Object.assign(files, { lib: '<html>Sign in' })],
  ['other JSON', 'not-an-index', ({ files }) => Object.assign(files, { lib: '{"ok":true}' })],
  ['a wrong integrity', 'digest-mismatch', (_, dist) => Object.assign(dist, { integrity: `sha512-${btoa('x')}` })],
  ['a wrong shasum', 'digest-mismatch', (_, dist) => Object.assign(dist, { integrity: undefined, shasum: 'ab' })],
  ['a tarball on this machine', 'no-portable-file', (_, dist) => Object.assign(dist, { tarball: 'file:///a.tgz' })],
])('%s is refused as %s', async (_, code, spoil) => {
  const { npm, host } = await withRegistries();
  spoil(npm, npm.publish('lib', '1.0.0').dist);
  expect(await host.refused('add', 'npm:lib', '--yes')).toMatchObject({ code, exit: 1, hints: [expect.any(String)] });
});

test('a version in the remote and keys of other methods are mistakes in the manifest', async () => {
  const { host } = await withRegistries();
  host.manifest({ packages: { a: 'npm:a@1.0.0', b: { remote: 'npm:b', branch: 'main', 'other-remotes': 'npm:c' } } });
  const { message } = await host.rejected('plan');
  expect(message.match(/goes under "version"|does not apply/g)).toHaveLength(3);
});

test('a repository on an ssh host called npm stays one, once it is locked or where the method says so', async () => {
  const { world, host } = await withRegistries();
  const lib = world.upstream('lib', 'v1.0');
  world.home.git('config', '--global', `url.${lib.dir}.insteadOf`, 'npm:lib');
  await host.manifest({ packages: { lib: { remote: 'npm:lib', method: 'git' } } }).apply();
  lib.release('v1.1');
  await host.manifest({ packages: { lib: 'npm:lib' } }).apply('--upgrade');
  expect(host.lock.lib).toMatchObject({ method: 'git', version: 'v1.1' });
});

test.each([
  ['names its version is compared with that one', (version) => `/*! lib v${version} */\n`, 1],
  ['names none is looked for among older and older ones', () => '', 30],
])('an edited copy that %s', async (_, header, downloads) => {
  const { npm, host } = await withRegistries();
  const release = (minor, more) => header(`1.${minor}.0`) + lines({ 5: `feature number ${minor}`, ...more });
  for (let minor = 0; minor < 30; minor++)
    npm.publish('lib', `1.${minor}.0`, { 'dist/lib.min.js': release(minor) }, { deprecated: minor === 20 });
  host.commit({ 'js/lib-1.min.js': release(3, { 20: 'mine' }), 'js/app.js': 'app\n' });
  expect(warningCodes(await host.json('adopt', 'js/lib-1.min.js', 'npm:lib@1', '--yes'))).toEqual([]);
  expect(host.lock.lib.version).toBe('1.3.0');
  expect(tarballsAskedOf(npm)).toBe(downloads);
  await host.apply('--upgrade');
  expect(host.read('js/lib-1.min.js')).toBe(release(29, { 20: 'mine' }));
  expect(warningCodes(await host.json('rollback', '--yes'))).toEqual([]);
});

test('notices, the bill of materials, advisories and proposals know it by name and version', async () => {
  const { npm, host } = await withRegistries();
  npm.publish('@acme/lib', '1.0.0', { 'dist/a.js': 'a\n', LICENSE: 'SPDX-License-Identifier: MIT\n' });
  const files = { 'dist/a.js': 'a-{version}.js' };
  await host.manifest({ packages: { lib: { remote: 'npm:@acme/lib', path: 'js', shared: true, files } } }).apply();
  expect((await host.ok('notices')).stdout).toContain('lib 1.0.0\nSource: npm:@acme/lib\nLicence: MIT');
  expect((await host.json('sbom')).components).toMatchObject([{ purl: 'pkg:npm/%40acme/lib@1.0.0' }]);

  npm.publish('@acme/lib', '1.1.0', { 'dist/a.js': 'b\n' }, { dependencies: { other: '^2' } });
  const osv = await serve(async (request, response) => {
    const { queries = [] } = JSON.parse((await text(request)) || '{}');
    const isAffected = ({ package: { name, ecosystem }, version }) =>
      `${ecosystem} ${name} ${version}` === 'npm @acme/lib 1.0.0';
    response.end(
      JSON.stringify({ results: queries.map((each) => ({ vulns: isAffected(each) ? [{ id: 'T-1' }] : [] })) }),
    );
  });
  const { stdout } = await host.runWith({ ESPALIER_OSV_URL: osv.url }, 'advisories', '--json');
  expect(JSON.parse(stdout).packages[0].advisories).toMatchObject([{ id: 'T-1', fixedByUpgrade: true }]);

  expect((await host.json('propose')).proposals).toMatchObject([
    { status: 'created', body: expect.stringContaining('other') },
  ]);
  expect(host.git('ls-tree', '--name-only', 'espalier/lib:js')).toBe('a-1.1.0.js');
});
