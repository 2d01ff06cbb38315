import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { installed, lines, World, warningCodes } from '../support/world.js';

const LOGO = 'vendor/lib/logo.png';

/** A host with these rules, and a filter that scrambles in both directions, as encryption does. */
function hostWith(rules, files) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines(), ...files });
  const host = world.host().commit({ '.gitattributes': rules });
  for (const direction of ['clean', 'smudge']) host.git('config', `filter.scramble.${direction}`, 'tr a-z n-za-m');
  const declare = (entry = {}, top = {}) => host.manifest({ ...top, packages: { lib: { remote: lib.url, ...entry } } });
  declare();
  return { world, lib, host, declare };
}

/** The status once git has had to read every file again. */
function statusAfresh(host) {
  for (const file of host.git('ls-files', '-z').split('\0').filter(Boolean)) fs.utimesSync(host.path(file), 1, 1);
  return host.status;
}

/** Does what a warning says. */
async function follow({ host, declare }, { message }) {
  const [, rules, file] = /add the lines? (".*") at the end of (\S+)/.exec(message) ?? [];
  if (file) {
    const added = rules.slice(1, -1).split('", "').join('\n');
    host.write({ [file]: `${host.has(file) ? host.read(file) : ''}\n${added}\n` });
    if (!file.startsWith('.git/')) host.commit({ [file]: host.read(file) });
  }
  if (message.includes('"exclude: [.gitattributes]"')) await declare({ exclude: ['.gitattributes'] }).apply();
}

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

test.skipIf(!has('git-lfs'))("the user's own LFS file keeps its content when its package moves", async () => {
  const { host, declare } = hostWith('*.bin filter=lfs -text\n', {});
  host.git('lfs', 'install', '--local', '--skip-repo');
  await host.apply();
  statusAfresh(host.commit({ 'vendor/lib/my.bin': 'large' }));
  expect(warningCodes(await declare({ path: 'ext' }).apply())).toEqual([]);
  expect(host.git('show', 'HEAD:ext/my.bin')).toContain('git-lfs');
  expect(host.read('ext/my.bin')).toBe('large');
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
