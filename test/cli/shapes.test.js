import { describe, expect, test } from 'vitest';
import { site, tar } from '../support/archives.js';
import { actions, installed, lines, Repo, World, warningCodes } from '../support/world.js';

const FILES = { 'src/a.c': lines({ 10: 'a' }), 'include/a.h': lines({ 10: 'h' }), LICENSE: 'licence\n' };
const MINE = lines({ 1: 'mine', 10: 'a' });
const NEWER = lines({ 10: 'a', 20: 'new' });
const MERGED = lines({ 1: 'mine', 10: 'a', 20: 'new' });
const lockFormat = (host) => JSON.parse(host.read('espalier.lock')).format;

describe('a mapped package', () => {
  const flattened = () => installed({ files: FILES, entry: { files: ['src/', 'include/a.h'] } });

  test('is flattened, keeps its edit through an upgrade, and is rolled back', async () => {
    const { lib, host } = await flattened();
    expect(host.files('vendor/lib')).toEqual(['LICENSE', 'a.c', 'a.h']);
    expect(lockFormat(host)).toBe(2);
    host.commit({ 'vendor/lib/a.c': MINE });
    lib.release('v1.1', { 'src/a.c': NEWER });
    await host.apply('--upgrade');
    expect(host.read('vendor/lib/a.c')).toBe(MERGED);
    await host.ok('rollback', '--yes');
    expect(host.read('vendor/lib/a.c')).toBe(MINE);
  });

  test('takes its edits along when the mapping changes, or goes', async () => {
    const { host, declare } = await flattened();
    host.commit({ 'vendor/lib/a.c': MINE });
    await declare({ files: { 'src/a.c': 'core/renamed.c' } }).apply();
    expect(host.files('vendor/lib')).toEqual(['LICENSE', 'core/renamed.c']);
    expect(host.read('vendor/lib/core/renamed.c')).toBe(MINE);
    await declare({ files: undefined }).apply();
    expect(host.read('vendor/lib/src/a.c')).toBe(MINE);
    expect(lockFormat(host)).toBe(1);
  });

  test("does not map an edited file onto the user's own", async () => {
    const { host, declare } = await flattened();
    host.commit({ 'vendor/lib/a.c': MINE, 'vendor/lib/z.c': 'own' });
    const error = await declare({ files: { 'src/a.c': 'z.c' } }).rejected('apply', { onConflict: 'ours' });
    expect(error.code).toBe('files-collide');
  });

  test("leaves the user's file where it is, if a new shape would put it on another of theirs", async () => {
    const { host, declare } = await installed({ files: { 'src/b.c': 'b' } });
    host.commit({ 'vendor/lib/own.c': 'outer', 'vendor/lib/src/own.c': 'inner' });
    await declare({ subdir: 'src' }).apply();
    expect(host.read('vendor/lib/own.c')).toBe('outer');
    expect(host.read('vendor/lib/src/own.c')).toBe('inner');
  });

  test("names the user's own files that a new mapping moves", async () => {
    const { host, declare } = await flattened();
    host.commit({ 'vendor/lib/own.c': 'own' });
    expect((await declare({ files: undefined }).plan()).warnings).toMatchObject([
      { code: 'own-files-moved', message: expect.stringContaining('own.c to src/own.c') },
    ]);
  });

  test.each([[['diff']], [['push', 'lib', '--branch', 'fix', '--yes']]])(
    '%s refuses two files that have one place upstream',
    async (command) => {
      const { host } = await installed({ files: FILES, entry: { files: { 'src/': 'lib/' } } });
      host.commit({ 'vendor/lib/lib/own.c': 'one', 'vendor/lib/src/own.c': 'two' });
      expect((await host.refused(...command)).code).toBe('files-collide');
    },
  );

  test("speaks of upstream's paths in diff and push", async () => {
    const { lib, host } = await flattened();
    host.commit({ 'vendor/lib/a.c': MINE });
    expect((await host.ok('diff')).stdout).toContain('+++ b/src/a.c');
    await host.ok('push', 'lib', '--branch', 'fix', '--yes');
    expect(lib.git('diff', '--name-only', 'v1.0', 'fix')).toBe('src/a.c');
  });

  test.each([
    ['files-unmatched', ['lib/a.c']],
    ['files-collide', { 'src/a.c': 'x', 'include/a.h': 'x' }],
    ['manifest-invalid', { 'src/a.c': '../x' }],
  ])('%s is refused with nothing changed', async (code, files) => {
    const { declare } = await flattened();
    expect((await declare({ files }).rejected('apply')).code).toBe(code);
  });
});

describe('a shared package', () => {
  const shared = () => installed({ files: FILES, entry: { path: '.', shared: true, files: ['src/'] } });

  test('owns its files and nothing else, from install to removal', async () => {
    const { lib, host } = await shared();
    expect(host.lock.lib.owned).toEqual(['a.c']);
    host.commit({ 'a.c': MINE, 'own.c': 'own' }).write({ 'README.md': 'typing' });
    lib.release('v1.1', { 'src/a.c': NEWER, 'src/b.c': 'b' });
    await host.apply('--upgrade');
    expect(host.read('a.c')).toBe(MERGED);
    expect((await host.ok('diff')).stdout.match(/^\+\+\+ .*/gm)).toEqual(['+++ b/src/a.c']);
    await host.ok('verify');
    await host.ok('remove', 'lib', '--yes');
    expect(host.files('')).toEqual(['README.md', 'espalier.lock', 'espalier.yaml', 'own.c']);
    expect(host.read('README.md')).toBe('typing');
  });

  test.each(['commit', 'write'])("does not take the place of the user's file (%s)", async (make) => {
    const { lib, host } = await shared();
    host[make]({ 'b.c': 'own' });
    lib.release('v1.1', { 'src/b.c': 'b' });
    expect((await host.rejected('apply', { upgrade: true })).message).toContain('b.c');
  });

  test('stops on a conflict, goes on, and is rolled back', async () => {
    const { lib, host } = await shared();
    host.commit({ 'a.c': MINE, 'own.c': 'own' });
    lib.release('v1.1', { 'src/a.c': lines({ 1: 'theirs', 10: 'a' }), 'src/b.c': 'b' });
    expect((await host.run('upgrade', '--yes', '--on-conflict=markers')).code).toBe(3);
    expect(host.read('a.c')).toContain('<<<<<<<');
    host.write({ 'a.c': 'settled' }).git('add', 'a.c');
    await host.ok('apply', '--continue');
    expect(host.lock.lib.owned).toEqual(['a.c', 'b.c']);
    host.commit({ 'own.c': 'later' });
    await host.ok('rollback', '--yes');
    expect(host.read('a.c')).toBe(MINE);
    expect(host.has('b.c')).toBe(false);
    expect(host.read('own.c')).toBe('later');
  });

  const inFolder = () => installed({ files: FILES, entry: { shared: true, files: ['src/'] } });

  test.each([{}, { 'vendor/lib/a.c': MINE }])("is not unshared beside the user's files (%#)", async (edit) => {
    const { host, declare } = await inFolder();
    host.commit({ 'vendor/lib/own.c': 'own', ...edit });
    expect(await declare({ shared: undefined }).rejected('apply')).toMatchObject({
      code: 'path-occupied',
      message: expect.stringContaining('own.c'),
    });
  });

  test('is unshared with its edit where it lies alone', async () => {
    const { host, declare } = await inFolder();
    host.commit({ 'vendor/lib/a.c': MINE });
    await declare({ shared: undefined }).apply();
    expect([host.lock.lib.owned, host.read('vendor/lib/a.c'), host.status]).toEqual([undefined, MINE, '']);
  });

  test('goes back to owning its folder with the files that it had then, and with no later one', async () => {
    const { host, declare } = await installed({ files: FILES });
    host.commit({ 'vendor/lib/own.c': 'own' });
    await declare({ shared: true }).apply();
    host.commit({ 'vendor/lib/later.c': 'later' });
    expect((await host.refused('rollback', '--yes')).message).toContain('(vendor/lib/later.c)');
    await host.commit({ 'vendor/lib/later.c': null }).ok('rollback', '--yes');
    expect([host.lock.lib.shared, host.git('show', 'HEAD:vendor/lib/own.c'), host.status]).toEqual([
      undefined,
      'own',
      '',
    ]);
  });

  test('gets back, in a rollback, the edited file that upstream deleted', async () => {
    const { lib, host } = await shared();
    host.commit({ 'a.c': MINE });
    lib.release('v1.1', { 'src/a.c': null, 'src/b.c': 'b' });
    await host.call('apply', { upgrade: true, onConflict: 'ours' });
    await host.ok('rollback', '--yes');
    expect([host.lock.lib.owned, host.read('a.c'), host.has('b.c'), host.status]).toEqual([['a.c'], MINE, false, '']);
  });

  test("moves beside the user's file that has the name of one that was deleted, and does not own it", async () => {
    const { host, declare } = await installed({ files: FILES, entry: { shared: true, files: ['src/', 'include/'] } });
    host.commit({ 'vendor/lib/a.h': null, 'src/a.h': 'own' });
    expect((await declare({ path: 'src' }).apply()).warnings).toMatchObject([
      { code: 'place-taken', files: ['src/a.h'] },
    ]);
    expect(host.lock.lib.owned).toEqual(['a.c']);
    expect(host.read('src/a.h')).toBe('own');
  });

  test('brings no licence file that its filter does not name', async () => {
    const { host } = await installed({ files: { LICENSE: 'terms' }, entry: { shared: true, include: ['a.txt'] } });
    expect(host.files('vendor/lib')).toEqual(['a.txt']);
  });

  test('cannot claim the file of another', async () => {
    const { lib, host } = await shared();
    const entry = { remote: lib.url, path: '.', shared: true, files: ['src/'] };
    host.manifest({ packages: { lib: entry, twin: entry } });
    expect((await host.rejected('apply')).message).toMatch(/lib.*twin|twin.*lib/);
  });

  test('holds another package inside its folder', async () => {
    const world = new World();
    const core = world.upstream('core').release('v1.0', { 'core.c': 'c', 'plugins/README': 'r' });
    const packages = {
      core: { remote: core.url, path: 'core', shared: true },
      plugin: { remote: world.upstream('plugin', 'v1.0').url, path: 'core/plugins/p' },
    };
    const host = world.host().manifest({ policy: { history: 'squash' }, packages });
    await host.apply();
    core.release('v1.1', { 'core.c': 'newer' });
    expect((await host.apply('--upgrade')).changes).toMatchObject([{ name: 'core', localEdits: false }]);
    expect(host.files('core')).toEqual(['core.c', 'plugins/README', 'plugins/p/version.txt']);
  });
});

describe('a filter', () => {
  test('under subdir brings LICENSES/, and warns of a link that leaves the folder', async () => {
    const world = new World();
    const files = { 'core/b.h': { link: '../shared/b.h' }, 'shared/b.h': 'b', 'LICENSES/MIT.txt': 'mit' };
    const remote = world.upstream('lib').release('v1.0', files).url;
    const host = world.host().manifest({ packages: { lib: { remote, subdir: 'core' } } });
    expect(warningCodes(await host.apply())).toContain('dangling-link');
    expect(host.files('vendor/lib')).toEqual(['LICENSES/MIT.txt', 'b.h']);
  });

  test('warns of a file that upstream moves out of its reach', async () => {
    const { lib, host } = await installed({ files: FILES, entry: { subdir: 'src' } });
    lib.release('v1.1', { 'src/a.c': null, 'src/b.c': 'b', 'core/a.c': FILES['src/a.c'] });
    expect((await host.plan('--upgrade')).warnings[0].message).toContain('a.c (now core/a.c)');
  });

  test("under subdir keeps that folder's own licence, and not the top one of the same name", async () => {
    const files = { LICENSE: 'top', 'sub/LICENSE': 'nearer', 'sub/b.c': 'b' };
    const { host } = await installed({ files, entry: { subdir: 'sub' } });
    expect(host.read('vendor/lib/LICENSE')).toBe('nearer');
  });

  test('warns of a negation that has no effect', async () => {
    const { declare } = await installed({ files: FILES });
    expect(warningCodes(await declare({ include: ['src/', '!src/a.c'] }).plan())).toContain('include-negated');
  });

  test("gives a diff that applies where the user's file stands for one that it hides", async () => {
    const { lib, host } = await installed({ files: FILES, entry: { exclude: ['include/'] } });
    host.commit({ 'vendor/lib/include/a.h': 'own\n' });
    const checkout = new Repo(host.world, lib.clone().dir);
    expect(checkout.tryGit(['apply'], (await host.ok('diff')).stdout).stderr).toBe('');
    expect(checkout.read('include/a.h')).toBe('own\n');
  });
});

describe('a download', () => {
  test('follows the tags of its releases, and passes over one without the file', async () => {
    const world = new World();
    const releases = world.upstream('json', 'v1.0', 'v1.1', 'v1.2', 'v2.0').url;
    const { url, files } = await site({ 'v1.0/json-1.0.h': lines(), 'v2.0/json-2.0.h': 'two' });
    const json = { remote: `${url}/{tag}/json-{version}.h`, releases, version: '^1' };
    const host = world.host().manifest({ packages: { json } });
    expect(warningCodes(await host.apply())).toContain('release-unpublished');
    host.commit({ 'vendor/json/json.h': lines({ 1: 'mine' }) });
    files['v1.1/json-1.1.h'] = lines({ 20: 'new' });
    expect(actions(await host.apply('--upgrade'))).toEqual(['upgrade json']);
    expect(host.lock.json.version).toBe('v1.1');
    expect(host.read('vendor/json/json.h')).toBe(lines({ 1: 'mine', 20: 'new' }));
    expect((await host.ok('outdated')).stdout).toContain('v2.0');
  });

  test.each([
    ['lib.jar', undefined],
    ['lib.tar', false],
  ])('%s stays whole where unpack is %s', async (name, unpack) => {
    const { url } = await site({ [name]: tar({ 'a/b': 'b' }) });
    const host = new World().host().manifest({ packages: { lib: { remote: `${url}/${name}`, unpack } } });
    await host.apply();
    expect(host.files('vendor/lib')).toEqual([name]);
  });

  test('cannot take a label that its address contradicts', async () => {
    const { url } = await site({ 'v3.11.2/json.hpp': 'old' });
    const host = new World().host();
    await host.ok('add', `${url}/v3.11.2/json.hpp`, '--yes');
    expect((await host.refused('add', 'json@3.11.3', '--yes')).hints[0]).toContain('{version}');
  });
});
