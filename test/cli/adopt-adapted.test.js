import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { crlf, entryOf, text } from '../support/adoptions.js';
import { World, warningCodes } from '../support/world.js';

/** An upstream at v1.0.0, and a host with a copy. */
function scene(files, copy) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0.0', files);
  const host = world.host().commit(copy);
  const adopt = (path = 'deps/lib') => host.json('adopt', path, lib.url, '--yes');
  return { world, lib, host, adopt };
}
const inLib = (files) =>
  Object.fromEntries(Object.entries(files).map(([path, content]) => [`deps/lib/${path}`, content]));
const named = (...names) => Object.fromEntries(names.map((name) => [name, text(name)]));

describe('adopt pairs files by content', () => {
  const wrapped = (content) => `namespace app {\n${content}}\n`;

  test('through a new ending and an edit, and later files get that ending', async () => {
    const copy = { 'api.h': text('api.h'), 'parse.cpp': wrapped(text('parse.c')), 'lex.cpp': wrapped(text('lex.c')) };
    const { lib, host, adopt } = scene(named('api.h', 'parse.c', 'lex.c'), inLib(copy));
    await adopt();
    expect(entryOf(host, 'lib').files).toEqual({ 'api.h': './', '*.c': '*.cpp' });
    lib.release('v1.1.0', { 'parse.c': text('parse.c', { 15: 'fix' }), 'new.c': 'new' });
    await host.apply('--upgrade');
    expect(host.read('deps/lib/parse.cpp')).toBe(wrapped(text('parse.c', { 15: 'fix' })));
    expect(host.read('deps/lib/new.cpp')).toBe('new');
  });

  test.each([
    ['but for line ends', crlf],
    ['but for an edit', wrapped],
  ])("a file that is another of upstream's %s is not its namesake", async (_, change) => {
    const all = text('core') + text('rest');
    const { host, adopt } = scene({ 'src/lib.js': text('core'), 'lib-all.js': all }, { 'js/lib.js': change(all) });
    await adopt('js/lib.js');
    expect(entryOf(host, 'lib').files).toEqual({ 'lib-all.js': 'lib.js' });
  });

  test("a licence notice does not make the user's file upstream's", async () => {
    const notice = text('notice');
    const files = Object.fromEntries(
      ['a', 'b', 'c', 'd', 'e', 'f'].map((name) => [`${name}.h`, `${notice}int ${name}();\n`]),
    );
    const { host, adopt } = scene(files, inLib({ 'a.h': files['a.h'], 'glue.h': `${notice}int glue();\n` }));
    const result = await adopt();
    expect([host.lock.lib.files, result.warnings]).toEqual([{ 'a.h': './' }, []]);
  });

  test('a file that fits no version well outweighs a licence that only an early version has', async () => {
    const additions = ['one', 'two', 'three', 'four'].map((word) => `added ${word}\n`);
    const version = (first, count) => text('a.c', { 1: first }) + additions.slice(0, count).join('');
    const { lib, host, adopt } = scene({ LICENSE: 'MIT\n' }, inLib({ LICENSE: 'MIT\n', 'a.cpp': version('old', 4) }));
    for (const count of [0, 1, 2, 3, 4]) lib.push({ LICENSE: 'BSD\n', 'a.c': version(count ? 'new' : 'old', count) });
    await adopt();
    expect(host.lock.lib.files).toEqual({ 'a.c': 'a.cpp' });
  });

  test('a licence alone is no match', async () => {
    const { lib, host } = scene({ LICENSE: 'MIT\n', ...named('a.c') }, inLib({ LICENSE: 'MIT\n', ...named('b.c') }));
    expect(await host.refused('adopt', 'deps/lib', lib.url, '--yes')).toMatchObject({ code: 'no-match' });
  });

  test('and names a second copy', async () => {
    const { adopt } = scene(named('a.c', 'a.h'), inLib({ ...named('a.c', 'a.h'), 'include/a.h': text('a.h') }));
    expect((await adopt()).warnings).toMatchObject([
      { code: 'not-adopted', message: expect.stringContaining('include/a.h') },
    ]);
  });

  test("and names one that is too far from upstream's to be sure", async () => {
    const half = text('b.c').slice(0, 200) + text('mine').slice(0, 250);
    const { lib, host, adopt } = scene(named('a.c', 'b.c'), inLib({ ...named('a.c'), 'other.cpp': half }));
    expect((await adopt()).warnings).toMatchObject([
      { code: 'not-adopted', message: expect.stringContaining('other.cpp (b.c)') },
    ]);
    await host.ok('rollback', '--yes');
    host.manifest({
      packages: { lib: { remote: lib.url, path: 'deps/lib', files: { 'a.c': '.', 'b.c': 'other.cpp' } } },
    });
    expect((await adopt()).changes[0].reason).toBe('adopted: 1 file equal, 1 edited, 0 yours alone');
  });
});

describe('adopt writes', () => {
  const module = (name, changes) => text(name, { 1: 'from wire import a', ...changes });
  const prefixed = (content) => content.replaceAll('from wire', 'from app._vendor.wire');

  test('a rule for a systematic edit, which does not make the copy seem older', async () => {
    const second = { 'a.py': module('a', { 9: 'from wire import b' }), 'b.py': module('b'), 'c.py': module('c') };
    const copy = Object.fromEntries(Object.entries(second).map(([path, content]) => [path, prefixed(content)]));
    const { lib, host, adopt } = scene({ ...second, 'a.py': module('a') }, inLib(copy));
    lib.release('v1.1.0', second);
    const { changes } = await adopt();
    expect([host.lock.lib.version, changes[0].localEdits]).toEqual(['v1.1.0', false]);
    expect(changes[0].notes[0]).toMatchObject({ code: 'rule-matches', message: expect.stringMatching(/^4 matches/) });
    expect(host.read('espalier.yaml')).toContain(
      'replace:\n      - text: from wire\n        with: from app._vendor.wire\n',
    );
    lib.release('v1.2.0', { 'b.py': module('b', { 2: 'from wire import c' }) });
    await host.apply('--upgrade');
    expect(host.read('deps/lib/b.py')).toBe(prefixed(module('b', { 2: 'from wire import c' })));
  });

  test("no rule for a change that is upstream's own", async () => {
    const first = { 'a.py': module('a'), 'b.py': module('b'), 'c.py': module('c'), 'd.py': text('d') };
    const later = Object.fromEntries(['a', 'b', 'c'].map((name) => [`${name}.py`, prefixed(module(name))]));
    const { lib, host, adopt } = scene(first, inLib({ ...first, ...later }));
    lib.release('v1.1.0', { ...later, 'd.py': text('d', { 1: 'changed' }) });
    await adopt();
    expect([host.lock.lib.version, host.lock.lib.replace]).toEqual(['v1.0.0', undefined]);
  });

  test('an entry for an unpacked release that survives a renamed README', async () => {
    const files = named('README', 'a.c', 'b.c');
    const generated = { ...named('Makefile.in', 'aclocal.m4', 'ltmain.sh'), configure: 'VERSION=1.0.0\n' };
    const { lib, host, adopt } = scene(files, inLib({ ...files, ...generated }));
    await adopt();
    lib.release('v1.1.0', { README: null, 'README.md': files.README });
    expect(warningCodes(await host.apply('--upgrade'))).toEqual(['names-old-version']);
    expect(['README', 'README.md', 'configure'].map((file) => host.has(`deps/lib/${file}`))).toEqual([
      false,
      true,
      true,
    ]);
  });

  test('the branch that the copy is from', async () => {
    const { lib, host, adopt } = scene(named('a.c'), inLib({ 'a.c': text('a.c', { 1: 'from dev' }) }));
    lib.push({ 'a.c': text('a.c', { 1: 'from dev' }) }, { branch: 'dev', from: 'main' });
    lib.push({ 'a.c': text('a.c', { 20: 'on main' }) });
    await adopt();
    lib.push({ 'a.c': text('a.c', { 1: 'from dev', 30: 'fix' }) }, { branch: 'dev' });
    await host.apply('--upgrade');
    expect([entryOf(host, 'lib').branch, host.read('deps/lib/a.c')]).toEqual([
      'dev',
      text('a.c', { 1: 'from dev', 30: 'fix' }),
    ]);
  });

  test('plain-files for a copy that was made on Windows', async () => {
    const files = { ...named('a.c'), 'run.sh': { mode: '100755', content: text('run') }, link: { link: 'a.c' } };
    const { lib, host, adopt } = scene(files, inLib({ ...named('a.c'), 'run.sh': text('run'), link: 'a.c' }));
    expect((await adopt()).changes[0].localEdits).toBe(false);
    lib.release('v1.1.0', { link: { link: 'run.sh' } });
    await host.apply('--upgrade');
    expect(host.read('deps/lib/link')).toBe('run.sh');
    await host.commit({ 'deps/lib/run.sh': 'mine\n' }).ok('push', 'lib', '--branch', 'fix');
    expect(lib.git('diff', '--raw', 'main', 'fix')).toMatch(/^:100755 100755 .*run\.sh$/);
  });

  test('subdir for files from one folder', async () => {
    const files = named('lib/a.c', 'lib/b.c', 'lib/a.h', 'lib/x.c', 'lib/y.c', 'lib/y.h', 'lib/z.h', 'lib/Makefile');
    const { host, adopt } = scene(
      files,
      inLib({ 'a.c': files['lib/a.c'], 'b.c': files['lib/b.c'], 'a.h': files['lib/a.h'] }),
    );
    await adopt();
    expect(entryOf(host, 'lib')).toMatchObject({ subdir: 'lib', files: ['a.c', 'b.c', 'a.h'] });
  });

  test("no exclusion for the subdir's own licence", async () => {
    const files = { LICENSE: 'both\n', 'lib/LICENSE': 'BSD\n', ...named('lib/a.c', 'lib/a.h', 'lib/b.c', 'lib/b.h') };
    const { host, adopt } = scene(
      files,
      inLib({ LICENSE: 'BSD\n', 'a.cpp': text('lib/a.c'), 'a.hpp': text('lib/a.h') }),
    );
    expect([(await adopt()).changes[0].localEdits, host.lock.lib.subdir]).toEqual([false, 'lib']);
  });

  test("{version} where upstream's names hold it", async () => {
    const { lib, host } = scene({ 'lib-1.0.0.js': text('js'), ...named('a.js') }, { 'js/lib-1.0.0.js': text('js') });
    await host.json('adopt', 'js/lib-1.0.0.js', lib.url, '--name', 'lib', '--yes');
    lib.release('v1.1.0', { 'lib-1.0.0.js': null, 'lib-1.1.0.js': text('js', { 1: 'fix' }) });
    await host.apply('--upgrade');
    expect(host.files('js')).toEqual(['lib-1.1.0.js']);
  });
});

test.each([
  ['files', 'static/js/lib.js', 'static/css/lib.css'],
  ['folders', 'static/js', 'static/css'],
])('two %s of one upstream join in one package', async (_, first, second) => {
  const files = named('dist/lib.js', 'dist/lib.css', 'src/a.js');
  const { world, lib, host, adopt } = scene(files, {
    'static/js/lib.js': text('dist/lib.js', { 1: 'mine' }),
    'static/css/lib.css': files['dist/lib.css'],
    'static/logo.svg': 'own',
  });
  await adopt(first);
  const other = world.upstream('other').release('v1.0.0', files);
  expect(await host.refused('adopt', second, other.url, '--name', 'lib', '--yes')).toMatchObject({
    code: 'already-declared',
  });
  await adopt(second);
  expect([Object.keys(host.lock), host.lock.lib.owned]).toEqual([['lib'], ['css/lib.css', 'js/lib.js']]);
  lib.release('v1.1.0', { 'dist/lib.js': text('dist/lib.js', { 30: 'fix' }), 'dist/lib.css': 'new' });
  await host.apply('--upgrade');
  expect([host.read('static/js/lib.js'), host.read('static/css/lib.css')]).toEqual([
    text('dist/lib.js', { 1: 'mine', 30: 'fix' }),
    'new',
  ]);
  await host.ok('verify');
});

describe('import', () => {
  test("takes the tree from upstream, where a squash holds the host's", async () => {
    const { lib, host } = scene(named('a.c'), { 'own.c': 'own' });
    const trailers = `git-subtree-dir: deps/lib\ngit-subtree-split: ${lib.commitOf('v1.0.0')}`;
    host.commit(inLib({ 'a.c': text('a.c', { 1: 'mine' }) }), `Squashed 'deps/lib/' content\n\n${trailers}`);
    await host.ok('import', '--remote', `lib=${lib.url}`, '--yes');
    expect(host.lock.lib.tree).toBe(lib.treeOf('v1.0.0'));
    await host.write({ 'espalier.lock': '{' }).ok('repair', '--yes');
    expect(host.lock.lib.tree).toBe(lib.treeOf('v1.0.0'));
  });

  test("joins vendir's folders that lie in one folder upstream", async () => {
    const parts = ['a', 'b', 'c'];
    const files = named(...parts.map((part) => `pkg/${part}/${part}.c`), 'pkg/other/d.c');
    const { lib, host } = scene(
      files,
      Object.fromEntries(parts.map((part) => [`ext/${part}/${part}.c`, files[`pkg/${part}/${part}.c`]])),
    );
    const contents = parts.map((path) => ({ path, git: { url: lib.url, ref: 'v1.0.0' }, newRootPath: `pkg/${path}` }));
    host.commit({ 'vendir.yml': stringify({ kind: 'Config', directories: [{ path: 'ext', contents }] }) });
    await host.ok('import', '--yes');
    expect([host.lock.lib.owned, host.lock.lib.tree]).toEqual([['a/a.c', 'b/b.c', 'c/c.c'], host.tree('ext')]);
  });

  const withSubmodule = (rest) => {
    const { lib, host } = scene(named('a.c'), { 'own.c': 'own' });
    host.write({
      '.gitmodules': Buffer.from(`[submodule "lib"]\n\tpath = lib\n\turl = ${lib.url}\n${rest}`, 'latin1'),
    });
    host.git('update-index', '--add', '--cacheinfo', `160000,${lib.commitOf('main')},lib`, '.gitmodules');
    host.git('commit', '-qm', 'Add a submodule');
    host.git('checkout', '--', 'lib');
    return host;
  };

  test("names the line of a fault in another tool's file", async () => {
    const { message } = await withSubmodule('[submodule "b\n').refused('import', '--yes');
    expect(message).toContain('.gitmodules cannot be read: there is a syntax error on line 4');
  });

  test('keeps every other byte of .gitmodules', async () => {
    const rest = '# café\n[submodule "b"]\n\tpath = b\n';
    const host = withSubmodule(rest);
    await host.ok('import', '--yes');
    expect(host.git('rev-parse', 'HEAD:.gitmodules')).toBe(
      host.tryGit(['hash-object', '--stdin'], Buffer.from(rest, 'latin1')).stdout.trim(),
    );
  });
});
