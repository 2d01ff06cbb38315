import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { actions, installed, lines, submodule, World, warningCodes } from '../support/world.js';

test('ignore rules and export attributes do not change what is vendored', async () => {
  const world = new World();
  const files = {
    '.gitignore': '*.gen\n',
    '.gitattributes': 'a.gen export-ignore\nb.log export-subst\n',
    'a.gen': 'a',
    'b.log': '$Format:%H$',
    'odd "näme"\t.txt': 'x',
  };
  const lib = world.upstream('lib').release('v1.0', files);
  const host = world.host().commit({ '.gitignore': '*.log\nvendor/\n' });
  await host.manifest({ packages: { lib: lib.url } }).apply();
  expect([host.tree('vendor/lib'), host.read('vendor/lib/b.log'), host.status]).toEqual([
    lib.treeOf('v1.0'),
    '$Format:%H$',
    '',
  ]);
});

test('modes and links are kept and planned, and nothing is written through a link', async () => {
  const { world, lib, host } = await installed({ files: { 'run.sh': 'x', out: { link: '../../../outside' } } });
  const outside = world.folder('outside');
  lib.release('v1.1', { 'run.sh': { mode: '100755', content: 'x' } });
  expect((await host.apply('--upgrade')).changes).toMatchObject([{ stats: { files: 1 } }]);
  expect(fs.statSync(host.path('vendor/lib/run.sh')).mode & 0o100).toBe(0o100);
  expect(fs.readlinkSync(host.path('vendor/lib/out'))).toBe('../../../outside');
  lib.release('v1.2', { out: null, 'out/file': 'x' });
  await host.apply('--upgrade');
  expect([fs.readdirSync(outside), host.read('vendor/lib/out/file'), host.status]).toEqual([[], 'x', '']);
});

test('files that an attribute makes look modified are named, and block no upgrade', async () => {
  const world = new World();
  const lib = world
    .upstream('lib')
    .release('v1.0', { '.gitattributes': '*.txt text\n', 'dos.txt': 'a\r\n', 'unix.txt': 'a\n' });
  const host = world.host().manifest({ packages: { lib: lib.url } });
  expect((await host.apply()).warnings).toMatchObject([
    { code: 'attributes', message: expect.stringContaining('convert dos.txt,') },
  ]);
  fs.utimesSync(host.path('vendor/lib/dos.txt'), 1, 1);
  expect(host.status).toBe(' M vendor/lib/dos.txt');
  lib.release('v1.1', { 'dos.txt': 'b\r\n' });
  await host.apply('--upgrade');
  expect([host.tree('vendor/lib'), host.read('vendor/lib/dos.txt')]).toEqual([lib.treeOf('v1.1'), 'b\r\n']);
});

test('LFS pointers are reported, and check out though the filter cannot find their content', async () => {
  const world = new World();
  const pointer = `version https://git-lfs.github.com/spec/v1\noid sha256:${'0'.repeat(64)}\nsize 1\n`;
  const lib = world
    .upstream('lib')
    .release('v1.0', { '.gitattributes': '*.bin filter=lfs -text\n', 'big.bin': pointer });
  const host = world.host().manifest({ packages: { lib: lib.url } });
  for (const [key, value] of [
    ['smudge', 'false'],
    ['clean', 'cat'],
    ['required', 'true'],
  ])
    host.git('config', `filter.lfs.${key}`, value);
  expect((await host.apply()).warnings).toMatchObject([
    { code: 'lfs-pointers', message: expect.stringContaining('big.bin') },
  ]);
  expect([host.read('vendor/lib/big.bin'), host.status]).toEqual([pointer, '']);
});

test('ignored build output blocks nothing, and survives upgrade, rollback and removal', async () => {
  const { lib, host, declare } = await installed({ files: { '.gitignore': '*.o\n' } });
  host.write({ 'vendor/lib/a.o': 'built' });
  lib.release('v1.1');
  expect((await host.apply('--upgrade')).changes).toMatchObject([{ localEdits: false }]);
  await host.ok('rollback', '--yes');
  await host.manifest('packages:\n').apply();
  await declare().apply();
  expect([host.read('vendor/lib/a.o'), host.status]).toEqual(['built', '']);
  lib.release('v1.2', { 'a.o': 'shipped' });
  expect(await host.rejected('apply', { upgrade: true })).toMatchObject({
    code: 'would-overwrite',
    message: expect.stringContaining('vendor/lib/a.o'),
  });
});

describe('filters', () => {
  const files = {
    LICENSE: 'l',
    'NOTICE.md': 'n',
    'README.md': 'r',
    'src/x.c': 'x',
    'src/x.md': 'm',
    'src/test/t.c': 't',
    'test/t.c': 't',
  };

  test('take part of upstream, and keep the licence unless it is named', async () => {
    const world = new World();
    const { url: remote } = world.upstream('lib').release('v1.0', files);
    const filters = {
      a: { include: ['*.c'], exclude: ['test/'] },
      b: { exclude: ['*.md', '/test', 'LICENSE'] },
      c: { subdir: 'src/', exclude: 'test/' },
      d: { include: ['*.c', 'nothing'] },
    };
    const host = world.host().manifest({
      packages: Object.fromEntries(Object.entries(filters).map(([name, filter]) => [name, { remote, ...filter }])),
    });
    expect(warningCodes(await host.apply())).toEqual(['include-unmatched']);
    expect(host.files('vendor/a')).toEqual(['LICENSE', 'NOTICE.md', 'src/x.c']);
    expect(host.files('vendor/b')).toEqual(['NOTICE.md', 'src/test/t.c', 'src/x.c']);
    expect(host.files('vendor/c')).toEqual(['LICENSE', 'NOTICE.md', 'x.c', 'x.md']);
    expect(host.git('log')).not.toContain('git-subtree');
    expect((await host.plan()).changes).toEqual([]);
    expect((await host.manifest({ packages: { a: { remote, subdir: 'scr' } } }).rejected('plan')).message).toContain(
      'did you mean "src"?',
    );
  });

  test('an excluded file causes no conflict, and comes back when the exclusion goes', async () => {
    const { lib, host, declare } = await installed({ files, entry: { exclude: ['test/'] } });
    host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
    lib.release('v1.1', { 'test/t.c': 'changed' });
    expect((await host.apply('--upgrade')).changes).toMatchObject([{ conflicts: [] }]);
    expect(actions(await declare({ exclude: [] }).apply())).toEqual(['update lib']);
    expect([host.read('vendor/lib/test/t.c'), host.read('vendor/lib/a.txt')]).toEqual([
      'changed',
      lines({ 1: 'mine' }),
    ]);
  });
});

describe('submodules', () => {
  test('are inlined at their pinned commits, nested and relative ones too', async () => {
    const world = new World();
    const leaf = world.upstream('leaf', 'v1', 'v2');
    const middle = world.upstream('middle').release('v1', submodule('leaf', '../leaf', leaf.commitOf('v1')));
    const lib = world.upstream('lib').release('v1.0', submodule('deps/middle', middle.url, middle.commitOf('v1')));
    const host = world
      .host()
      .manifest({ packages: { lib: lib.url, part: { remote: lib.url, subdir: 'deps/middle/leaf' } } });
    await host.apply();
    expect([host.read('vendor/lib/deps/middle/leaf/version.txt'), host.read('vendor/part/version.txt')]).toEqual([
      'v1\n',
      'v1\n',
    ]);
    expect([host.git('submodule', 'status'), host.status, (await host.plan()).changes]).toEqual(['', '', []]);
  });

  test('are not fetched when skipped or excluded; a dead one is an error with a way out', async () => {
    const world = new World();
    const { url: remote } = world.upstream('lib').release('v1.0', submodule('dep', '../gone', 'a'.repeat(40)));
    const host = world.host().manifest({ packages: { lib: remote } });
    expect(await host.rejected('plan')).toMatchObject({
      message: expect.stringContaining('the submodule dep'),
      hints: [expect.stringContaining('submodules: skip')],
    });
    host.manifest({ packages: { a: { remote, submodules: 'skip' }, b: { remote, exclude: ['dep/'] } } });
    expect((await host.apply()).warnings).toMatchObject([{ code: 'submodule-skipped', package: 'a' }]);
    expect(host.git('ls-tree', '-r', 'HEAD')).not.toContain('160000');
  });

  test('of a network upstream may not point at this machine', async () => {
    const world = new World();
    const secret = world.upstream('secret', 'v1');
    const lib = world.upstream('lib').release('v1.0', submodule('dep', secret.dir, secret.commitOf('v1')));
    world.home.git('config', '--global', `url.${lib.dir}.insteadOf`, 'https://127.0.0.1/lib');
    expect(
      (
        await world
          .host()
          .manifest({ packages: { lib: 'https://127.0.0.1/lib' } })
          .rejected('plan')
      ).code,
    ).toBe('unsafe-content');
  });
});
