import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { followHint } from '../support/hints.js';
import { actions, installed, lines, warningCodes } from '../support/world.js';

const text = (word, changes) => lines(changes).replaceAll('line', word);
const FILES = { 'a.txt': null, 'one.h': text('one'), 'two.h': text('two'), Makefile: 'all: upstream\n' };
const EDITED = text('one', { 1: 'mine' });
const MERGED = text('one', { 1: 'mine', 20: 'new' });
const NEWER = { 'one.h': text('one', { 20: 'new' }) };

const inFolder = () => installed({ files: FILES });
const inSrc = () => installed({ files: FILES, entry: { path: 'src', shared: true } });

function move(host, ...paths) {
  host.git('mv', ...paths);
  host.git('commit', '-qm', 'Move');
}

async function follow(host, { hints }, index = 0) {
  expect(await followHint(host, hints[index])).toBeUndefined();
}

async function problems(host) {
  return JSON.parse((await host.run('verify', '--json')).stdout).problems.map(({ code }) => code);
}

describe("a file of the user's with one of upstream's names", () => {
  test('does not join a package that is moved in beside it', async () => {
    const { lib, host } = await inFolder();
    host.commit({ 'src/Makefile': 'all: mine\n', 'vendor/lib/Makefile': null });
    move(host, 'vendor/lib/one.h', 'vendor/lib/two.h', 'src');
    await follow(host, await host.rejected('plan'));
    expect(host.lock.lib.owned).toEqual(['one.h', 'two.h']);
    lib.release('v1.1', { ...NEWER, Makefile: 'all: newer\n' });
    expect(warningCodes(await host.apply('--upgrade'))).toEqual(['place-taken']);
    await host.manifest('packages: {}').apply();
    expect(host.files('src')).toEqual(['Makefile']);
    expect(host.read('src/Makefile')).toBe('all: mine\n');
  });

  test("is not the package's for taking the place of one that was deleted", async () => {
    const { host } = await inSrc();
    host.commit({ 'src/Makefile': null }).commit({ 'src/Makefile': 'all: mine\n' });
    await host.ok('reinstall', 'lib', '--yes');
    expect(host.lock.lib.owned).toEqual(['one.h', 'two.h']);
    expect(host.read('src/Makefile')).toBe('all: mine\n');
  });

  test("is not the package's when both are then moved", async () => {
    const { host } = await inSrc();
    host.commit({ 'src/Makefile': null }).commit({ 'src/Makefile': 'all: mine\n' });
    move(host, 'src', 'ext');
    await follow(host, await host.rejected('plan'));
    expect(host.lock.lib).toMatchObject({ path: 'ext', owned: ['one.h', 'two.h'] });
  });

  test('stays as it is in a reinstall, though it is not committed', async () => {
    const { host } = await inSrc();
    host.commit({ 'src/Makefile': null }).write({ 'src/Makefile': 'all: mine\n' });
    expect(warningCodes(await host.json('reinstall', 'lib', '--yes'))).toContain('place-taken');
    expect(host.read('src/Makefile')).toBe('all: mine\n');
  });

  test("stops the plan where upstream's new file would go, though it is not committed", async () => {
    const { lib, host } = await inSrc();
    lib.release('v1.1', { 'three.h': text('three') });
    host.write({ 'src/three.h': 'mine' });
    expect((await host.rejected('plan', { upgrade: true })).code).toBe('path-occupied');
  });

  test('is left out when the lock is made from the files', async () => {
    const { world, lib } = await inSrc();
    const host = world.host().commit({ 'src/one.h': EDITED, 'src/Makefile': 'all: mine\n' });
    await host.manifest({ packages: { lib: { remote: lib.url, path: 'src', shared: true } } }).ok('repair', '--yes');
    expect(host.lock.lib.owned).toEqual(['one.h']);
  });

  test('is not overwritten by a rollback that brings the name back', async () => {
    const { lib, host } = await inSrc();
    lib.release('v1.1', { Makefile: null });
    await host.apply('--upgrade');
    host.commit({ 'src/Makefile': 'all: mine\n' });
    expect(await host.refused('rollback', '--yes')).toMatchObject({
      code: 'path-occupied',
      message: expect.stringContaining('src/Makefile'),
    });
  });
});

describe("a shared package's file that is renamed by hand", () => {
  test('stops the plan with the command that follows it', async () => {
    const { lib, host } = await inSrc();
    move(host.commit({ 'src/one.h': EDITED }), 'src/one.h', 'src/one.hpp');
    const error = await host.rejected('apply');
    expect(error).toMatchObject({ code: 'folder-moved', message: 'files of lib have moved: src/one.h to src/one.hpp' });
    await follow(host, error);
    lib.release('v1.1', NEWER);
    await host.apply('--upgrade');
    expect(host.files('src')).toEqual(['Makefile', 'one.hpp', 'two.h']);
    expect(host.read('src/one.hpp')).toBe(MERGED);
  });

  test.each([
    ['git mv', (host) => host.git('mv', 'src/one.h', 'src/one.hpp')],
    ['mv', (host) => fs.renameSync(host.path('src/one.h'), host.path('src/one.hpp'))],
  ])('with %s and no commit is never restored beside itself, and is followed by a mapping', async (_, rename) => {
    const { host, declare } = await installed({ files: FILES, entry: { path: 'src', shared: true, files: ['one.h'] } });
    rename(host.commit({ 'src/one.h': EDITED }));
    expect((await host.rejected('apply')).code).toBe('folder-moved');
    expect((await declare({ files: { 'one.h': 'one.hpp' } }).apply()).warnings).toEqual([]);
    expect(host.files('src')).toEqual(['one.hpp']);
    expect(host.read('src/one.hpp')).toBe(EDITED);
    expect(host.status).toBe('');
  });
});

describe('the plan names a file that leaves a package', () => {
  test('when the package becomes shared and moves', async () => {
    const { host, declare } = await inFolder();
    host.git('mv', 'vendor/lib/one.h', 'vendor/lib/one.hpp');
    host.commit({ 'vendor/lib/one.hpp': EDITED, 'vendor/lib/own.c': 'own' });
    const files = ['vendor/lib/one.hpp', 'vendor/lib/own.c'];
    expect((await declare({ shared: true, path: 'src' }).apply()).warnings).toMatchObject([
      { code: 'owner-changed', files },
    ]);
    expect(host.files('vendor/lib')).toEqual(['one.hpp', 'own.c']);
    expect(host.files('src')).toEqual(['Makefile', 'two.h']);
    expect(actions(await host.plan())).toEqual([]);
  });

  test('when upstream drops it and the edit wins', async () => {
    const { lib, host } = await inSrc();
    host.commit({ 'src/one.h': EDITED });
    lib.release('v1.1', { 'one.h': null });
    const { warnings } = await host.call('apply', { upgrade: true, onConflict: 'ours' });
    expect(warnings).toMatchObject([{ code: 'owner-changed', files: ['src/one.h'] }]);
    expect(host.read('src/one.h')).toBe(EDITED);
  });
});

test('the plan names each file whose edits it discards', async () => {
  const { host } = await inFolder();
  host.commit({ 'vendor/lib/one.h': EDITED, 'vendor/lib/own.c': 'own', 'vendor/lib/Makefile': null });
  const [warning] = (await host.manifest('packages: {}').plan()).warnings;
  expect(warning.message).toContain('discards its local edits (to one.h, own.c; the deletion of Makefile)');
  expect(warning.files).toEqual(['vendor/lib/one.h', 'vendor/lib/own.c', 'vendor/lib/Makefile']);
});

test('a merge that leaves a file out of "owned" is noticed, and mended', async () => {
  const { lib, host, declare } = await inFolder();
  host.git('switch', '-qc', 'side');
  await declare({ shared: true }).apply();
  host.git('switch', '-q', 'main');
  lib.release('v1.1', { 'three.h': text('three') });
  await host.apply('--upgrade');
  const upgraded = host.lock.lib;
  host.git('merge', '-q', '--no-commit', '-Xtheirs', 'side');
  const merged = { ...upgraded, shared: true, owned: host.lock.lib.owned };
  host.commit({ 'espalier.lock': JSON.stringify({ format: 2, packages: { lib: merged } }) });
  expect(await problems(host)).toEqual(['owned-outdated']);
  expect((await host.apply()).warnings).toMatchObject([{ code: 'owner-changed', files: ['vendor/lib/three.h'] }]);
  expect(host.lock.lib.owned).toEqual(['Makefile', 'one.h', 'three.h', 'two.h']);
});

test('a shared package at the top is repaired', async () => {
  const { host } = await installed({ files: FILES, entry: { path: '.', shared: true } });
  const lock = host.read('espalier.lock');
  await host.commit({ 'espalier.lock': null }).ok('repair', '--yes');
  expect(host.read('espalier.lock')).toBe(lock);
});

test("a renamed file with other line ends than upstream's merges", async () => {
  const { lib, host } = await inFolder();
  const dos = (content) => content.replaceAll('\n', '\r\n');
  host.commit({ 'vendor/lib/one.h': null, 'vendor/lib/one.hpp': dos(EDITED), 'vendor/lib/two.h': dos(text('two')) });
  lib.release('v1.1', { ...NEWER, 'two.h': null, 'second.h': text('two', { 20: 'new' }) });
  await host.apply('--upgrade');
  expect(host.read('vendor/lib/one.hpp')).toBe(dos(MERGED));
  expect(host.read('vendor/lib/second.h')).toBe(dos(text('two', { 20: 'new' })));
});

test('one command follows all the packages that have moved, and another brings one back', async () => {
  const { world, lib, host } = await inFolder();
  await host.manifest({ packages: { lib: lib.url, other: world.upstream('other', 'v1').url } }).apply();
  move(host, 'vendor', 'deps');
  const error = await host.rejected('plan');
  expect(error.hints[0]).toContain('espalier set lib path deps/lib --no-apply && espalier set other path deps/other');
  await follow(host, error, 1);
  expect(host.has('vendor/lib/one.h')).toBe(true);
});

test('an edited file that leaves one shared package is not overwritten by another', async () => {
  const { lib, host } = await inFolder();
  const taking = (first, second) => {
    const entry = (file) => ({ remote: lib.url, path: 'src', shared: true, files: [file] });
    return host.manifest({ packages: { lib: lib.url, u: entry(first), w: entry(second) } });
  };
  await taking('one.h', 'two.h').apply();
  host.commit({ 'src/one.h': EDITED });
  const error = await taking('two.h', 'one.h').refused('apply', '--yes', '--on-conflict=ours');
  expect(error).toMatchObject({ code: 'path-occupied', message: expect.stringContaining('src/one.h') });
});

test('a renamed file that has left a package comes back when "files" names it', async () => {
  const { host } = await inFolder();
  host.commit({ 'vendor/lib/one.h': null, 'vendor/lib/one.hpp': EDITED });
  await host.ok('set', 'lib', 'shared', 'true', '--yes');
  await host.ok('set', 'lib', 'files', './', 'one.h=one.hpp', '--yes');
  expect([host.lock.lib.owned, await problems(host)]).toEqual([['Makefile', 'one.hpp', 'two.h'], []]);
});
