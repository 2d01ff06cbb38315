import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { follow, hostWith, statusAfresh } from '../support/attributes.js';
import { installed, lines, warningCodes } from '../support/world.js';

const LOGO = 'vendor/lib/logo.png';

describe("under a filter, upstream's files stay plain and the user's stay filtered", () => {
  async function mixed() {
    const context = hostWith('*.png filter=scramble\n', { 'logo.png': 'image' });
    await context.host.apply();
    context.host.commit({ 'vendor/lib/my.png': 'secret' });
    return context;
  }

  test('through a move', async () => {
    const context = await mixed();
    const { host, declare } = context;
    statusAfresh(host);
    const { warnings } = await declare({ path: 'ext' }).apply();
    expect(host.read('ext/logo.png')).toBe('image');
    expect(host.read('ext/my.png')).toBe('secret');
    await follow(context, warnings[0]);
    expect(statusAfresh(host)).toBe('');
  });

  test('through an undo', async () => {
    const { host, declare } = await mixed();
    declare({ path: 'ext' }, { hooks: { 'post-apply': 'false' } });
    expect((await host.rejected('apply')).code).toBe('hook-failed');
  });

  test('and push names what it leaves out', async () => {
    const { host, lib } = await mixed();
    statusAfresh(host);
    host.commit({ [LOGO]: 'image', 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
    const { stderr } = await host.ok('push', 'lib', '--branch', 'fix');
    expect(stderr).toContain('logo.png, my.png');
    expect(lib.git('diff', '--name-only', 'v1.0', 'fix')).toBe('a.txt');
  });
});

test("upstream's export attributes are warned of once, and the advice restores the host's archive", async () => {
  const context = hostWith('', { '.gitattributes': 'tests export-ignore\n', 'tests/t.c': 't' });
  const { host, lib } = context;
  const { warnings } = await host.apply();
  expect(warnings).toMatchObject([{ code: 'export-attributes', message: expect.stringContaining('tests/t.c') }]);
  lib.release('v1.1');
  expect(warningCodes(await host.plan('--upgrade'))).toEqual([]);
  await follow(context, warnings[0]);
  expect(host.git('archive', 'HEAD')).toContain('vendor/lib/tests/t.c');
});

describe('names that differ only in case', () => {
  const files = { 'Notes.txt': 'upper', 'notes.txt': 'lower' };

  test('are warned of', async () => {
    expect(warningCodes(await hostWith('', files).host.plan())).toEqual(['case-collision']);
  });

  test('can be left out where they are one file on disk', async () => {
    const { host, declare } = await installed({ files });
    host.write({ 'vendor/lib/Notes.txt': null });
    fs.linkSync(host.path('vendor/lib/notes.txt'), host.path('vendor/lib/Notes.txt'));
    await declare({ exclude: ['Notes.txt'] }).apply();
    expect(host.read('vendor/lib/notes.txt')).toBe('lower');
    expect(host.status).toBe('');
  });
});

test('a tree with a padded mode is vendored as git would write it', async () => {
  const { host, lib } = hostWith('', {});
  const entry = Buffer.concat([Buffer.from('040000 src\0'), Buffer.from(lib.treeOf('v1.0'), 'hex')]);
  const tree = lib.tryGit(['hash-object', '-t', 'tree', '-w', '--stdin', '--literally'], entry).stdout.trim();
  lib.git('tag', 'v2.0', lib.git('commit-tree', '-m', 'Padded', tree));
  await host.apply();
  host.commit({ 'other.txt': 'x' }).git('fsck', '--strict');
  expect(host.tree('vendor/lib')).toBe(host.lock.lib.tree);
});
