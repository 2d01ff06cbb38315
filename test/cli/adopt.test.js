import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { site, tar } from '../support/archives.js';
import { World, warningCodes } from '../support/world.js';

/** Thirty lines that no other file has, with some replaced. */
const text = (name, changes = {}) =>
  Array.from({ length: 30 }, (_, at) => `${changes[at + 1] ?? `${name} line ${at + 1}`}\n`).join('');
const REWRITE = Object.fromEntries([5, 6, 7, 8, 9, 10].map((line) => [line, `rewritten ${line}`]));
const OLD = { a: text('a'), b: text('b'), h: text('h') };
const NEW = { a: text('a', REWRITE), b: text('b', { 30: 'the fix' }), h: OLD.h };

/** 1.1.0 changes `a` much and `b` a little. */
async function setUp() {
  const world = new World();
  await world.reuse('adopt', () => {
    const first = { 'src/a.c': OLD.a, 'src/b.c': OLD.b, 'include/l.h': OLD.h, 'test/t.c': text('t'), LICENSE: 'MIT\n' };
    world.upstream('lib').release('v1.0.0', first).release('v1.1.0', { 'src/a.c': NEW.a, 'src/b.c': NEW.b });
    world.host();
  });
  return { world, lib: world.upstreamAt('lib'), host: world.repoAt('host') };
}

const flat = ({ a, b, h }) => ({ 'deps/lib/a.c': a, 'deps/lib/b.c': b, 'deps/lib/l.h': h });
const whole = ({ a, b, h }, path = 'vendor/lib') => ({
  [`${path}/src/a.c`]: a,
  [`${path}/src/b.c`]: b,
  [`${path}/include/l.h`]: h,
  [`${path}/test/t.c`]: text('t'),
  [`${path}/LICENSE`]: 'MIT\n',
});
const entryOf = (host, name) => parse(host.read('espalier.yaml')).packages[name];

describe('adopt', () => {
  test('takes over a flattened copy without changing it, and the upgrade merges', async () => {
    const { lib, host } = await setUp();
    host.commit({ ...flat({ ...OLD, b: text('b', { 1: 'mine' }) }), 'deps/lib/CMakeLists.txt': 'own' });
    const before = host.tree('deps');
    const { stdout } = await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    expect(stdout).toContain('2 files equal, 1 edited, 1 yours alone');
    expect(host.tree('deps')).toBe(before);
    expect(entryOf(host, 'lib')).toEqual({
      remote: lib.url,
      path: 'deps/lib',
      files: ['include/l.h', 'src/'],
      exclude: ['/LICENSE'],
    });
    expect((await host.plan()).changes).toEqual([]);
    await host.apply('--upgrade');
    expect(host.read('deps/lib/b.c')).toBe(text('b', { 1: 'mine', 30: 'the fix' }));
    expect(host.read('deps/lib/CMakeLists.txt')).toBe('own');
  });

  test('takes over one renamed file among others', async () => {
    const { lib, host } = await setUp();
    host.commit({ 'src/third.c': text('b', { 1: 'mine' }), 'src/main.c': 'own' });
    await host.ok('adopt', 'src/third.c', lib.url, '--name', 'b', '--yes');
    expect(entryOf(host, 'b')).toMatchObject({ path: 'src', shared: true, files: { 'src/b.c': 'third.c' } });
    await host.apply('--upgrade');
    expect(host.read('src/third.c')).toBe(text('b', { 1: 'mine', 30: 'the fix' }));
  });

  test('a copy with CRLF line ends upgrades with no conflict', async () => {
    const { lib, host } = await setUp();
    const crlf = (content) => content.replaceAll('\n', '\r\n');
    host.commit(flat({ a: crlf(OLD.a), b: crlf(OLD.b), h: crlf(OLD.h) }));
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.apply('--upgrade');
    expect(host.read('deps/lib/b.c')).toBe(crlf(NEW.b));
  });

  const crlf = (content) => content.replaceAll('\n', '\r\n');

  test("a CRLF copy merges an edit that ends in LF, and upstream's new scripts and data keep their bytes", async () => {
    const { lib, host } = await setUp();
    const edited = (content) => crlf(content).replace('b line 1\r\n', 'mine\n');
    host.commit(flat({ a: crlf(OLD.a), b: edited(OLD.b), h: crlf(OLD.h) }));
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    expect((await host.ok('diff')).stdout.match(/^[-+]\w.*/gm)).toEqual(['-b line 1', '+mine']);
    lib.release('v1.2.0', { 'src/run.c': '#!/bin/tcc -run\n', 'src/data.pdf': '%PDF\n', 'src/new.c': 'new\n' });
    await host.apply('--upgrade');
    expect(['b.c', 'run.c', 'data.pdf', 'new.c'].map((file) => host.read(`deps/lib/${file}`))).toEqual([
      edited(NEW.b),
      '#!/bin/tcc -run\n',
      '%PDF\n',
      'new\r\n',
    ]);
  });

  test.each([
    ['src', []],
    ['deps/lib', ['--shared']],
  ])("leaves the project's own file in %s out of the package", async (folder, flags) => {
    const { lib, host } = await setUp();
    host.commit({ [`${folder}/a.c`]: OLD.a, [`${folder}/b.c`]: OLD.b, [`${folder}/main.c`]: 'own' });
    lib.release('v1.2.0', { 'src/main.c': text('main'), 'src/a.c': OLD.a, 'src/b.c': OLD.b });
    await host.ok('adopt', folder, lib.url, ...flags, '--yes');
    expect(host.lock.lib.owned).toEqual(['a.c', 'b.c']);
  });

  test('is rolled back to the copy as it lay, after a move', async () => {
    const { lib, host } = await setUp();
    const before = host.commit(flat({ ...OLD, b: text('b', { 1: 'mine' }) })).head;
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.ok('set', 'lib', 'path', 'third/lib', '--yes');
    await host.ok('rollback', before, '--yes');
    expect(host.git('diff', '--name-only', before, 'HEAD')).toBe('');
  });

  test('is rolled back without the edits that came after it', async () => {
    const { lib, host } = await setUp();
    await host.commit(flat(OLD)).ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.commit({ 'deps/lib/a.c': 'later' }).ok('rollback', '--yes');
    expect([host.has('espalier.lock'), host.git('show', 'HEAD:deps/lib/a.c')]).toEqual([false, 'later']);
  });

  test('takes the older version for a copy with a backport', async () => {
    const { lib, host } = await setUp();
    await host.commit(flat({ ...OLD, a: NEW.a })).ok('adopt', 'deps/lib', lib.url, '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('takes a stated version, pins nothing, and says where an edit only undoes upstream', async () => {
    const { lib, host } = await setUp();
    const result = await host.commit(flat({ ...OLD, a: NEW.a })).json('adopt', 'deps/lib', `${lib.url}@1.1.0`, '--yes');
    expect(host.lock.lib.version).toBe('v1.1.0');
    expect(entryOf(host, 'lib').version).toBeUndefined();
    expect(warningCodes(result)).toContain('edit-reverts-upstream');
  });

  test('refuses a folder that resembles no version', async () => {
    const { lib, host } = await setUp();
    host.commit({ 'deps/lib/a.c': text('other') });
    expect((await host.refused('adopt', 'deps/lib', lib.url, '--yes')).code).toBe('no-match');
  });

  test('is the way out that "add" gives for a folder that is there', async () => {
    const { lib, host } = await setUp();
    const { hints } = await host.commit(whole(OLD)).refused('add', lib.url, '--yes');
    await host.ok(.../espalier (adopt .*)/.exec(hints.join('\n'))[1].split(' '), '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('leaves "diff --patches" only the edits', async () => {
    const { lib, host } = await setUp();
    host.commit(whole(OLD)).commit(whole({ ...NEW, h: text('h', { 1: 'mine' }) }));
    await host.ok('adopt', 'vendor/lib', lib.url, '--yes');
    const { files } = await host.json('diff', 'lib', '--patches', '../patches');
    const patches = files.map((file) => readFileSync(resolve(host.dir, file), 'utf8'));
    expect(patches.join('').match(/^\+\+\+ .*/gm)).toEqual(['+++ b/include/l.h']);
  });
});

describe('repair', () => {
  test('takes the declared version as the base', async () => {
    const { lib, host } = await setUp();
    host.commit(whole({ ...OLD, a: NEW.a })).manifest({ packages: { lib: { remote: lib.url, version: '1.0.0' } } });
    await host.ok('repair', '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('leaves a true lock alone after a backport', async () => {
    const { lib, host } = await setUp();
    await host.manifest({ packages: { lib: { remote: lib.url, version: '1.0.0' } } }).apply();
    await host
      .commit({ 'vendor/lib/src/a.c': NEW.a })
      .manifest({ packages: { lib: lib.url } })
      .ok('repair', '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('points to adopt where "path" names a file', async () => {
    const { lib, host } = await setUp();
    host.commit({ 'src/b.c': OLD.b }).manifest({ packages: { b: { remote: lib.url, path: 'src/b.c' } } });
    const { stdout, stderr } = await host.run('repair', '--yes');
    expect(stdout + stderr).toContain('espalier adopt src/b.c');
  });
});

describe('import', () => {
  test("believes the files over a subtree's trailer, and verify passes beside the project's own folders", async () => {
    const { lib, host } = await setUp();
    const trailers = `git-subtree-dir: assets/lib\ngit-subtree-split: ${lib.commitOf('v1.0.0')}`;
    host.commit(whole(OLD, 'assets/lib'), `Add\n\n${trailers}`);
    host.commit({ ...whole(NEW, 'assets/lib'), 'assets/icons/a.svg': 'own' });
    await host.ok('import', '--remote', `lib=${lib.url}`, '--yes');
    expect(host.lock.lib.version).toBe('v1.1.0');
    await host.ok('verify', '--pristine');
  });

  test('leaves a manifest that verifies beside a package that it could not import', async () => {
    const { lib, host } = await setUp();
    for (const path of ['ext/lib', 'ext/other'])
      host.commit(whole(OLD, path), `Add\n\ngit-subtree-dir: ${path}\ngit-subtree-split: ${lib.commitOf('v1.0.0')}`);
    expect(warningCodes(await host.json('import', '--remote', `lib=${lib.url}`, '--yes'))).toEqual(['not-imported']);
    await host.ok('verify');
  });

  test("reads Braid's single files", async () => {
    const { lib, host } = await setUp();
    const mirror = { url: lib.url, branch: 'main', path: 'src/b.c', revision: lib.commitOf('v1.0.0') };
    const braids = JSON.stringify({ config_version: 1, mirrors: { 'ext/bee.c': mirror } });
    await host.commit({ '.braids.json': braids, 'ext/bee.c': OLD.b, 'ext/own.c': 'own' }).ok('import', '--yes');
    await host.apply('--upgrade');
    expect(host.read('ext/bee.c')).toBe(NEW.b);
  });

  test("joins vendir's folders of one upstream, and keeps its downloads as they lie", async () => {
    const { lib, host } = await setUp();
    const archive = gzipSync(tar({ 'bar-2.0/x/b': 'b', 'bar-2.0/y': 'y' }));
    const { url } = await site({ 'bar.tgz': archive });
    const git = { url: lib.url, ref: 'v1.0.0' };
    const contents = [
      { path: 'lib/code', git, newRootPath: 'src' },
      { path: 'lib/headers', git, newRootPath: 'include' },
      { path: 'whole', http: { url: `${url}/bar.tgz`, disableUnpack: true } },
      { path: 'bar', http: { url: `${url}/bar.tgz` }, includePaths: ['bar-2.0/x/**/*'] },
    ];
    host.commit({
      'vendir.yml': stringify({ kind: 'Config', directories: [{ path: 'ext', contents }] }),
      'ext/lib/code/a.c': OLD.a,
      'ext/lib/code/b.c': OLD.b,
      'ext/lib/headers/l.h': OLD.h,
      'ext/whole/bar.tgz': archive,
      'ext/bar/bar-2.0/x/b': 'b',
    });
    await host.ok('import', '--yes');
    expect(Object.keys(host.lock)).toEqual(['bar', 'lib', 'whole']);
    await host.ok('verify', '--pristine');
    await host.ok('add', 'lib@1.1.0', '--yes');
    expect(host.read('ext/lib/code/b.c')).toBe(NEW.b);
  });

  test("reads dfetch's manifest and metadata", async () => {
    const { lib, host } = await setUp();
    const remotes = [{ name: 'main', 'url-base': 'file:///upstreams/' }];
    const projects = [{ name: 'lib', 'repo-path': 'lib', dst: 'ext/lib', src: 'src', branch: 'main' }];
    host.commit({
      'dfetch.yaml': stringify({ manifest: { version: '0.0', remotes, projects } }),
      'ext/lib/.dfetch_data.yaml': stringify({ dfetch: { revision: lib.commitOf('v1.0.0'), branch: 'main' } }),
      'ext/lib/a.c': OLD.a,
      'ext/lib/b.c': text('b', { 1: 'mine' }),
    });
    await host.ok('import', '--yes');
    await host.apply('--upgrade');
    expect(host.files('ext/lib')).toEqual(['a.c', 'b.c']);
    expect(host.read('ext/lib/b.c')).toBe(text('b', { 1: 'mine', 30: 'the fix' }));
  });
});
