import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { adoptionScene, crlf, entryOf, flat, NEW, OLD, text, whole } from '../support/adoptions.js';
import { site, tar } from '../support/archives.js';
import { warningCodes } from '../support/world.js';

describe('adopt', () => {
  test('takes over a flattened copy without changing it, and the upgrade merges', async () => {
    const { lib, host } = await adoptionScene();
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
    const { lib, host } = await adoptionScene();
    host.commit({ 'src/third.c': text('b', { 1: 'mine' }), 'src/main.c': 'own' });
    await host.ok('adopt', 'src/third.c', lib.url, '--name', 'b', '--yes');
    expect(entryOf(host, 'b')).toMatchObject({ path: 'src', shared: true, files: { 'src/b.c': 'third.c' } });
    await host.apply('--upgrade');
    expect(host.read('src/third.c')).toBe(text('b', { 1: 'mine', 30: 'the fix' }));
  });

  test('a copy with CRLF line ends upgrades with no conflict', async () => {
    const { lib, host } = await adoptionScene();
    host.commit(flat({ a: crlf(OLD.a), b: crlf(OLD.b), h: crlf(OLD.h) }));
    await host.ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.apply('--upgrade');
    expect(host.read('deps/lib/b.c')).toBe(crlf(NEW.b));
  });

  test('is rolled back without the edits that came after it', async () => {
    const { lib, host } = await adoptionScene();
    await host.commit(flat(OLD)).ok('adopt', 'deps/lib', lib.url, '--yes');
    await host.commit({ 'deps/lib/a.c': 'later' }).ok('rollback', '--yes');
    expect([host.has('espalier.lock'), host.git('show', 'HEAD:deps/lib/a.c')]).toEqual([false, 'later']);
  });

  test('takes the older version for a copy with a backport', async () => {
    const { lib, host } = await adoptionScene();
    await host.commit(flat({ ...OLD, a: NEW.a })).ok('adopt', 'deps/lib', lib.url, '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('takes a stated version, pins nothing, and says where an edit only undoes upstream', async () => {
    const { lib, host } = await adoptionScene();
    const result = await host.commit(flat({ ...OLD, a: NEW.a })).json('adopt', 'deps/lib', `${lib.url}@1.1.0`, '--yes');
    expect(host.lock.lib.version).toBe('v1.1.0');
    expect(entryOf(host, 'lib').version).toBeUndefined();
    expect(warningCodes(result)).toContain('edit-reverts-upstream');
  });

  test('refuses a folder that resembles no version', async () => {
    const { lib, host } = await adoptionScene();
    host.commit({ 'deps/lib/a.c': text('other') });
    expect((await host.refused('adopt', 'deps/lib', lib.url, '--yes')).code).toBe('no-match');
  });
});

describe('repair', () => {
  test('takes the declared version as the base', async () => {
    const { lib, host } = await adoptionScene();
    host.commit(whole({ ...OLD, a: NEW.a })).manifest({ packages: { lib: { remote: lib.url, version: '1.0.0' } } });
    await host.ok('repair', '--yes');
    expect(host.lock.lib.version).toBe('v1.0.0');
  });

  test('points to adopt where "path" names a file', async () => {
    const { lib, host } = await adoptionScene();
    host.commit({ 'src/b.c': OLD.b }).manifest({ packages: { b: { remote: lib.url, path: 'src/b.c' } } });
    const { stdout, stderr } = await host.run('repair', '--yes');
    expect(stdout + stderr).toContain('espalier adopt src/b.c');
  });
});

describe('import', () => {
  test("reads Braid's single files", async () => {
    const { lib, host } = await adoptionScene();
    const mirror = { url: lib.url, branch: 'main', path: 'src/b.c', revision: lib.commitOf('v1.0.0') };
    const braids = JSON.stringify({ config_version: 1, mirrors: { 'ext/bee.c': mirror } });
    await host.commit({ '.braids.json': braids, 'ext/bee.c': OLD.b, 'ext/own.c': 'own' }).ok('import', '--yes');
    await host.apply('--upgrade');
    expect(host.read('ext/bee.c')).toBe(NEW.b);
  });

  test("joins vendir's folders of one upstream, and keeps its downloads as they lie", async () => {
    const { lib, host } = await adoptionScene();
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
    const { lib, host } = await adoptionScene();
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
