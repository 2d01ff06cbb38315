import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { MIT, textOf } from '../support/licences.js';
import { wheel, withRegistries } from '../support/published.js';
import { installed, submodule, World } from '../support/world.js';

const BSD = textOf('BSD-3-Clause');
const NON_COMMERCIAL = 'You may copy z. No commercial use.\n';
const NESTED = { LICENSE: MIT, 'libs/z/LICENSE': NON_COMMERCIAL, 'libs/z/src/z.c': 'z\n' };

const noticesOf = async (host) => (await host.json('notices')).packages;
const lockOf = (host) => JSON.parse(host.read('espalier.lock'));

test("the SBOM has one id, one expression or nothing, and the manifest's word comes first", async () => {
  const world = new World();
  const { url } = world.upstream('all').release('v1.0', {
    'one/LICENSE': MIT,
    'two/LICENSE': MIT,
    'two/LICENSE.parser': BSD,
    'unsure/LICENSE': MIT,
    'unsure/COPYING': NON_COMMERCIAL,
    'stated/LICENSE': MIT,
  });
  const names = ['one', 'two', 'unsure', 'stated'];
  const packages = Object.fromEntries(names.map((name) => [name, { remote: url, subdir: name }]));
  Object.assign(packages.stated, { license: 'ISC OR Zlib', cpe: 'cpe:2.3:a:o:stated:1.0:*:*:*:*:*:*:*' });
  const host = world.host().manifest({ packages });
  await host.apply();
  const { components } = await host.json('sbom');
  expect(components.map(({ name, licenses, cpe }) => [name, licenses, cpe])).toEqual([
    ['one', [{ license: { id: 'MIT' } }], undefined],
    ['stated', [{ expression: 'ISC OR Zlib' }], packages.stated.cpe],
    ['two', [{ expression: 'MIT AND BSD-3-Clause' }], undefined],
    ['unsure', undefined, undefined],
  ]);
});

describe('the nearest licence', () => {
  test.each([
    [{ subdir: 'libs/z/src' }, 'LICENSE'],
    [{ include: ['libs/z/src/'] }, 'libs/z/LICENSE'],
    [{ files: { 'libs/z/src/z.c': 'z.c' } }, 'LICENSE'],
  ])('is vendored with %j, and a plain clone needs no upstream for it', async (entry, place) => {
    const { world, lib, host } = await installed({ files: NESTED, entry });
    expect(host.read(`vendor/lib/${place}`)).toBe(NON_COMMERCIAL);
    expect(lockOf(host)).toMatchObject({
      format: 3,
      packages: { lib: { licenseFiles: { [place]: 'libs/z/LICENSE' } } },
    });
    await host.ok('verify', '--remote');
    const notices = await noticesOf(host);
    expect(notices).toMatchObject([
      { license: null, texts: expect.arrayContaining([{ file: place, text: NON_COMMERCIAL }]) },
    ]);
    rmSync(lib.dir, { recursive: true });
    world.dropCache();
    expect(await noticesOf(host.clone())).toEqual(notices);
  });

  test('is stated for a lock from before it was vendored, and comes with the next change', async () => {
    const { world, lib, host } = await installed({ files: NESTED, entry: { subdir: 'libs/z/src' } });
    host.commit({ 'vendor/lib/LICENSE': MIT });
    const { licenseFiles: _, ...entry } = lockOf(host).packages.lib;
    const packages = { lib: { ...entry, tree: host.tree('vendor/lib'), rootFiles: ['LICENSE'] } };
    host.commit({ 'espalier.lock': `${JSON.stringify({ format: 1, packages }, null, 2)}\n` });
    world.dropCache();
    expect((await host.plan()).changes).toEqual([]);
    await host.ok('verify', '--remote');
    expect(await noticesOf(host)).toMatchObject([
      { license: null, texts: [{ file: 'LICENSE', text: NON_COMMERCIAL }] },
    ]);
    world.dropCache();
    const offline = await host.ok('notices', '--offline');
    expect(offline.stdout).not.toContain('Licence:');
    expect(offline.stderr).toContain('only its vendored files were read');

    lib.release('v1.1', { 'libs/z/src/z.c': 'z2\n' });
    await host.apply('--upgrade');
    expect(host.read('vendor/lib/LICENSE')).toBe(NON_COMMERCIAL);
  });

  test('changes no lock where it is the one at the top', async () => {
    const { host } = await installed({ files: { LICENSE: MIT, 'a/b/c.c': 'c\n' }, entry: { subdir: 'a/b' } });
    expect(lockOf(host).format).toBe(1);
    expect(lockOf(host).packages.lib).not.toHaveProperty('licenseFiles');
  });

  test('is read through a link at the top', async () => {
    const files = { LICENSE: { link: 'doc/terms.txt' }, 'doc/terms.txt': MIT, 'src/a.c': 'a\n' };
    const { host } = await installed({ files, entry: { subdir: 'src' } });
    expect(host.read('vendor/lib/LICENSE')).toBe(MIT);
    expect(await noticesOf(host)).toMatchObject([{ license: 'MIT', texts: [{ file: 'LICENSE', text: MIT }] }]);
  });

  test('is left out where "exclude" names it', async () => {
    const { host } = await installed({ files: NESTED, entry: { subdir: 'libs/z/src', exclude: ['LICENSE'] } });
    expect(host.has('vendor/lib/LICENSE')).toBe(false);
    expect((await noticesOf(host))[0].texts).toEqual([{ file: 'LICENSE', text: NON_COMMERCIAL }]);
  });
});

test('metadata counts where it is not vendored', async () => {
  const files = { LICENSE: MIT, 'package.json': '{"license": "(MIT OR ISC)"}', 'src/a.js': 'a\n' };
  const { host } = await installed({ files, entry: { subdir: 'src' } });
  expect((await noticesOf(host))[0].license).toBe('MIT OR ISC');
});

test("a wheel's METADATA declares its licence", async () => {
  const { index, host } = await withRegistries();
  index.publish('lib', wheel('lib', '1.0', { 'lib/__init__.py': '' }, { headers: ['License-Expression: MIT OR ISC'] }));
  await host.manifest({ packages: { lib: 'pypi:lib' } }).apply();
  expect((await noticesOf(host))[0].license).toBe('MIT OR ISC');
});

test('each inlined submodule is a component, with its own commit and licence', async () => {
  const world = new World();
  const leaf = world.upstream('leaf', 'v1');
  const middle = world
    .upstream('middle')
    .release('v1', { ...submodule('leaf', '../leaf', leaf.commitOf('v1')), COPYING: BSD });
  const lib = world
    .upstream('lib')
    .release('v1.0', { ...submodule('deps/m', middle.url, middle.commitOf('v1')), LICENSE: MIT });
  const host = world.host().manifest({ packages: { lib: lib.url } });
  await host.apply();
  const { stdout, stderr } = await host.ok('notices', '--json');
  expect(JSON.parse(stdout).packages).toMatchObject([
    { name: 'lib', license: 'MIT' },
    {
      name: 'lib/deps/m',
      partOf: 'lib',
      version: middle.commitOf('v1'),
      license: 'BSD-3-Clause',
      texts: [{ text: BSD }],
    },
    { name: 'lib/deps/m/leaf', version: leaf.commitOf('v1'), source: leaf.url, license: null, texts: [] },
  ]);
  expect(stderr).toMatch(/lib\/deps\/m\/leaf: no licence text.*vendor\/lib\/deps\/m\/leaf\/LICENSE/s);
  const inner = { name: 'lib/deps/m/leaf', version: leaf.commitOf('v1') };
  expect((await host.json('sbom')).components).toMatchObject([{ components: [{ components: [inner] }] }]);

  host.commit({ 'vendor/lib/deps/m/leaf/LICENSE': MIT });
  world.dropCache();
  const offline = await host.json('sbom', '--offline');
  expect(offline.components[0].components[0].components[0].licenses).toEqual([{ license: { id: 'MIT' } }]);
  expect(offline.compositions).toEqual([{ aggregate: 'unknown', assemblies: ['package:lib'] }]);
});

test('a package with no licence text draws a warning, until the text is committed', async () => {
  const { host } = await installed({ files: { NOTICE: 'Thanks.\n' } });
  expect((await host.ok('notices')).stderr).toMatch(/lib: no licence text.*"license".*vendor\/lib\/LICENSE/s);
  host.commit({ 'vendor/lib/LICENSE': Buffer.from(MIT.replace('The Authors', 'O\x92Brien'), 'latin1') });
  const { stdout, stderr } = await host.ok('notices');
  expect(stdout).toMatch(/Licence: MIT.*O’Brien/s);
  expect(stderr).not.toContain('warning');
});

test('a license that is no SPDX expression is refused', async () => {
  const { host, declare } = await installed();
  declare({ license: 'MIT or whatever' });
  expect((await host.rejected('plan')).message).toContain('SPDX');
});

test('notices take the text from upstream where its file is not vendored', async () => {
  const entry = { path: '.', shared: true, files: ['a.txt'] };
  const { world, lib, host } = await installed({ files: { LICENSE: MIT }, entry });
  lib.release('v2.0', { LICENSE: 'Other terms\n' });
  world.dropCache();
  const { stdout } = await host.ok('notices');
  expect(stdout).toContain(`lib v1.0\nSource: ${lib.url}\nLicence: MIT\n`);
  expect(stdout).toContain('2020 The Authors');
});

test('notices --check exits with 2 once the file is out of date, and writes nothing', async () => {
  const { lib, host } = await installed();
  await host.ok('notices', '--out', 'NOTICES.txt');
  await host.ok('notices', '--out', 'NOTICES.txt', '--check');
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect((await host.run('notices', '--out', 'NOTICES.txt', '--check')).code).toBe(2);
  expect(host.read('NOTICES.txt')).toContain('lib v1.0');
});
