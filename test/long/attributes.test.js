import { describe, expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { follow, hostWith, statusAfresh } from '../support/attributes.js';
import { installed, warningCodes } from '../support/world.js';

describe('following the warning leaves a clean work tree, with', () => {
  test.each([
    ["the host's filter", '*.png filter=scramble\n', { 'logo.png': 'image' }],
    ["the host's eol", '* text eol=lf\n', { 'dos.txt': 'a\r\n' }],
    ["the host's ident", '*.c ident\n', { 'x.c': '$Id: x.c 12 $\n' }],
    ["upstream's rule", '', { '.gitattributes': '*.txt text\n', 'dos.txt': 'a\r\n' }],
    ['both', '* text\n', { '.gitattributes': '*.txt text\n', 'dos.txt': 'a\r\n' }],
  ])('%s', async (_, rules, files) => {
    const context = hostWith(rules, files);
    const { host, lib } = context;
    const { warnings } = await host.apply();
    expect(warnings).toMatchObject([{ code: 'attributes' }]);
    expect(host.tree('vendor/lib')).toBe(lib.treeOf('v1.0'));
    for (const [file, content] of Object.entries(files)) expect(host.read(`vendor/lib/${file}`)).toBe(content);
    expect(statusAfresh(host)).not.toBe('');
    await follow(context, warnings[0]);
    expect(statusAfresh(host)).toBe('');
  });

  test('a rule of this clone alone, and a folder with a space', async () => {
    const context = hostWith('', { 'logo.png': 'image' });
    const { host, declare } = context;
    host.write({ '.git/info/attributes': '*.png filter=scramble\n' });
    const { warnings } = await declare({ path: 'third party/lib' }).apply();
    await follow(context, warnings[0]);
    expect(statusAfresh(host)).toBe('');
  });
});

test.skipIf(!has('git-lfs'))("the user's own LFS file keeps its content when its package moves", async () => {
  const { host, declare } = hostWith('*.bin filter=lfs -text\n', {});
  host.git('lfs', 'install', '--local', '--skip-repo');
  await host.apply();
  statusAfresh(host.commit({ 'vendor/lib/my.bin': 'large' }));
  expect(warningCodes(await declare({ path: 'ext' }).apply())).toEqual([]);
  expect(host.git('show', 'HEAD:ext/my.bin')).toContain('git-lfs');
  expect(host.read('ext/my.bin')).toBe('large');
});

test.each(['true', 'input'])('core.autocrlf=%s changes neither blobs nor lock', async (setting) => {
  const { world, lib, host: plain } = await installed({ files: { 'dos.txt': 'a\r\nb\r\n', 'mixed.txt': 'a\r\nb\n' } });
  const host = world.host().manifest(plain.read('espalier.yaml'));
  for (const [key, value] of [
    ['autocrlf', setting],
    ['safecrlf', 'true'],
  ])
    host.git('config', `core.${key}`, value);
  await host.apply();
  expect([host.tree('vendor/lib'), host.tree('espalier.lock'), host.status]).toEqual([
    lib.treeOf('v1.0'),
    plain.tree('espalier.lock'),
    '',
  ]);
  lib.release('v1.1', { 'dos.txt': 'c\r\n', 'a.txt': 'c\n' });
  expect((await host.apply('--upgrade')).changes).toMatchObject([{ localEdits: false }]);
});
