import { expect, test } from 'vitest';
import { site, tar } from '../support/archives.js';
import { World } from '../support/world.js';

const archive = tar({ 'lib/a.c': 'int a;\n' });

test('a download is labelled by its address, and outdated does not call it up to date', async () => {
  const { url } = await site({ 'lib-3.5.1.tar': archive });
  const host = new World().host();
  await host.ok('add', `${url}/lib-3.5.1.tar`, '--yes');
  expect(host.lock.lib.version).toBe('3.5.1');
  expect((await host.plan('--upgrade')).changes).toEqual([]);
  const { stdout } = await host.ok('outdated');
  expect(stdout).toMatch(/^lib +3\.5\.1 +not checked$/m);
  expect(stdout).not.toContain('Nothing to upgrade');
  expect((await host.json('outdated')).packages).toMatchObject([
    { checked: null, notChecked: expect.stringContaining('releases') },
  ]);

  const unlabelled = host.read('espalier.lock').replace(/.*"version".*\n/, '');
  expect((await host.commit({ 'espalier.lock': unlabelled }).plan('--upgrade')).changes).toEqual([]);
});

test('a download at an exact version shows the newer releases', async () => {
  const world = new World();
  const { url } = await site({ 'lib-1.0.tar': archive });
  const upstream = world.upstream('lib', 'v1.0');
  const host = world.host();
  await host
    .manifest({ packages: { lib: { remote: `${url}/lib-{version}.tar`, releases: upstream.url, version: '1.0' } } })
    .apply();
  expect((await host.json('outdated')).packages).toMatchObject([{ stable: { version: '1.0' }, heldBackBy: null }]);
  upstream.release('v2.0');
  expect((await host.json('outdated', '--refresh')).packages).toMatchObject([
    { stable: { version: 'v2.0' }, wanted: null, heldBackBy: 'version: 1.0' },
  ]);
  expect((await host.json('versions', 'lib')).releases).toMatchObject([{ version: 'v2.0' }, { locked: true }]);
});
