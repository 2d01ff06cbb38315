import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { text } from '../support/adoptions.js';
import { installed, warningCodes } from '../support/world.js';

const IMPORTS = { 1: 'from wire import a', 2: 'from wire import b', 10: 'from wire.x import c' };
const PREFIX = { text: 'from wire', with: 'from app.wire' };
const upstream = (changes = {}) => text('m', { ...IMPORTS, ...changes });
const ruled = (changes) => upstream(changes).replaceAll(/from wire\b/g, 'from app.wire');
const FILE = 'vendor/lib/m.py';
const files = { 'm.py': upstream(), LICENSE: 'from wire, with love\n' };
const withRule = (next) => installed({ files, entry: { replace: [PREFIX] } }, next);
const editedToo = () => withRule(({ host }) => host.commit({ [FILE]: ruled({ 3: 'mine' }) }, 'Mine'));
const NEW_IMPORT = { 25: 'from wire import d' };

describe('replace', () => {
  test('is part of the pristine tree, in a lock of format 3', async () => {
    const { host } = await withRule();
    expect([host.read(FILE), host.read('vendor/lib/LICENSE')]).toEqual([ruled(), files.LICENSE]);
    expect(host.lock.lib).toMatchObject({ replace: [PREFIX], replaced: [3], tree: host.tree('vendor/lib') });
    expect(JSON.parse(host.read('espalier.lock')).format).toBe(3);
    await host.ok('verify', '--remote');
  });

  test('reaches new lines under the edits, through a saved plan, and is rolled back', async () => {
    const { world, lib, host } = await editedToo();
    lib.release('v1.1', { 'm.py': upstream(NEW_IMPORT) });
    const saved = world.home.path('plan.json');
    expect((await host.json('plan', '--upgrade', '--out', saved)).warnings).toEqual([]);
    await host.ok('apply', saved, '--yes');
    expect(host.read(FILE)).toBe(ruled({ 3: 'mine', ...NEW_IMPORT }));
    await host.ok('rollback', '--yes');
    expect([host.read(FILE), host.lock.lib.replaced]).toEqual([ruled({ 3: 'mine' }), [3]]);
  });

  test('a lost lock is repaired to the same entry', async () => {
    const { lib, host } = await editedToo();
    const { lock } = host;
    lib.release('v1.1', { 'm.py': upstream(NEW_IMPORT) });
    host.write({ 'espalier.lock': '{' });
    await host.ok('repair', '--yes');
    expect(host.lock).toEqual(lock);
  });

  test('a rule that is taken out leaves the edit on the next line', async () => {
    const { host, declare } = await editedToo();
    await declare({ replace: undefined }).apply();
    expect([host.read(FILE), JSON.parse(host.read('espalier.lock')).format]).toEqual([upstream({ 3: 'mine' }), 1]);
  });

  test('a new rule reaches a file that the user has renamed', async () => {
    const { host, declare } = await installed({ files });
    host.commit({ [FILE]: null, 'vendor/lib/n.py': upstream({ 3: 'mine' }) });
    await declare({ replace: [PREFIX] }).apply();
    expect([host.has(FILE), host.read('vendor/lib/n.py')]).toEqual([false, ruled({ 3: 'mine' })]);
  });

  test('a rule that changes a line which the user has changed otherwise is a conflict', async () => {
    const { host, declare } = await installed({ files });
    host.commit({ [FILE]: upstream({ 10: 'from other import c' }) });
    expect((await declare({ replace: [PREFIX] }).plan()).changes[0].conflicts).toEqual(['m.py']);
  });

  test.each([
    ['rule-unmatched', text('m', { 1: 'import wire' })],
    ['rule-inside-word', upstream({ 25: 'from wireless import d' })],
  ])('an upgrade warns with %s', async (code, content) => {
    const { lib, host } = await withRule();
    lib.release('v1.1', { 'm.py': content });
    expect(warningCodes(await host.plan('--upgrade'))).toEqual([code]);
  });

  test('an upgrade warns of a file that moves out of "in"', async () => {
    const entry = { replace: [{ ...PREFIX, in: ['s/'] }] };
    const { lib, host } = await installed({ files: { 's/a.py': 'from wire import a\n', 's/m.py': upstream() }, entry });
    lib.release('v1.1', { 's/m.py': null, 't/m.py': upstream() });
    expect((await host.plan('--upgrade')).warnings).toMatchObject([
      { code: 'rule-unmatched', files: ['vendor/lib/t/m.py'] },
    ]);
  });

  test('cannot be set on the command line', async () => {
    const { host } = await withRule();
    expect(await host.refused('set', 'lib', 'replace', 'a')).toMatchObject({ code: 'usage' });
  });
});

describe('edits to a package with rules', () => {
  test('are all that diff shows', async () => {
    const { host } = await editedToo();
    expect((await host.ok('diff')).stdout.match(/^[+-]\w.*/gm)).toEqual(['-m line 3', '+mine']);
  });

  test("go upstream on upstream's own text, but for one to a replaced line", async () => {
    const { world, lib, host } = await editedToo();
    host.commit({ [FILE]: ruled({ 3: 'mine', 10: 'from wire.x import c, e' }) }, 'More');
    const { stderr } = await host.ok('push', 'lib', '--branch', 'fix');
    expect(stderr).toContain('m.py:10');
    expect(`${lib.git('show', 'fix:m.py')}\n`).toBe(upstream({ 3: 'mine' }));
    expect(lib.git('log', '--format=%s', 'main..fix')).toBe('Mine');

    const folder = world.folder('patches');
    await host.ok('diff', 'lib', '--patches', folder);
    const clone = lib.clone();
    clone.git('am', ...fs.readdirSync(folder).map((name) => `${folder}/${name}`));
    expect(clone.read('m.py')).toBe(upstream({ 3: 'mine' }));
  });

  test('are refused if all touch replaced lines', async () => {
    const { host } = await withRule();
    host.commit({ [FILE]: ruled({ 10: 'from wire.x import c, e' }) });
    expect(await host.refused('push', 'lib', '--branch', 'fix')).toMatchObject({ code: 'no-edits' });
  });
});

describe('an edit that was made everywhere', () => {
  const byHand = () => installed({ files }, ({ host }) => host.commit({ [FILE]: ruled({ 3: 'mine' }) }));

  test('draws a warning when new lines lack it, and the rule that it gives absorbs it', async () => {
    const { lib, host, declare } = await byHand();
    lib.release('v1.1', { 'm.py': upstream(NEW_IMPORT), 'n.py': 'from wire import e\n' });
    const { warnings } = await host.plan('--upgrade');
    expect(warnings).toMatchObject([{ code: 'edit-not-repeated', files: [FILE, 'vendor/lib/n.py'] }]);
    expect(warnings[0].message).toContain("{ text: 'from wire', with: 'from app.wire' }");
    expect((await host.run('plan', '--upgrade')).stdout).toMatch(/not repeated on 2\s+new\s+lines/);

    const result = await declare({ replace: [PREFIX] }).apply('--upgrade');
    expect([result.warnings, result.changes[0].notes]).toMatchObject([
      [],
      [{ message: expect.stringMatching(/^5 matches/) }],
    ]);
    expect(host.read(FILE)).toBe(ruled({ 3: 'mine', ...NEW_IMPORT }));
    expect((await host.ok('diff')).stdout.match(/^[+-]\w.*/gm)).toEqual(['-m line 3', '+mine']);
  });

  test('draws it in a conflict too, which the rule ends', async () => {
    const { lib, host, declare } = await byHand();
    lib.release('v1.1', { 'm.py': upstream({ 11: 'from wire import d' }) });
    const { changes, warnings } = await host.plan('--upgrade');
    expect([changes[0].conflicts, warnings]).toMatchObject([['m.py'], [{ code: 'edit-not-repeated' }]]);
    await declare({ replace: [PREFIX] }).apply('--upgrade');
    expect(host.read(FILE)).toBe(ruled({ 3: 'mine', 11: 'from wire import d' }));
  });

  test('is named in a proposal, with its rule', async () => {
    const { lib, host } = await byHand();
    lib.release('v1.1', { 'm.py': upstream(NEW_IMPORT) });
    const [{ body }] = (await host.json('propose')).proposals;
    expect(body.replaceAll('\\', '')).toMatch(/Warning:.*missing from 1 new line.*with: 'from app\.wire'/);
  });

  test('draws none when no new line lacks it', async () => {
    const { lib, host } = await byHand();
    lib.release('v1.1', { 'm.py': upstream({ 25: 'other' }) });
    expect((await host.plan('--upgrade')).warnings).toEqual([]);
  });

  test('a new indentation is given to new lines', async () => {
    const indented = (step, changes) =>
      text('m', changes).replace(/^.*?(\d+)$/gm, (line, at) => step.repeat(at % 3) + line);
    const { lib, host } = await installed({ files: { 'm.py': indented('  ') } });
    host.commit({ [FILE]: indented('\t') });
    lib.release('v1.1', { 'm.py': indented('  ', { 5: 'fixed 5' }) });
    await host.apply('--upgrade');
    expect(host.read(FILE)).toBe(indented('\t', { 5: 'fixed 5' }));
  });
});

describe('names with a version', () => {
  const minified = { 'dist/lib.js': text('js') };

  test('{version} is filled in, and edits follow the file', async () => {
    const entry = { path: 'js', shared: true, files: { 'dist/lib.js': 'lib-{version}.js' } };
    const { lib, host } = await installed({ files: minified, entry });
    host.commit({ 'js/lib-1.0.js': text('js', { 1: 'mine' }), 'js/app.js': 'works with 1.0' });
    lib.release('v1.1', { 'dist/lib.js': text('js', { 30: 'fix' }) });
    expect((await host.apply('--upgrade')).warnings).toEqual([]);
    expect([host.files('js'), host.read('js/lib-1.1.js')]).toEqual([
      ['app.js', 'lib-1.1.js'],
      text('js', { 1: 'mine', 30: 'fix' }),
    ]);
  });

  test("edits follow a file that has it in upstream's name, however much that grows", async () => {
    const { lib, host } = await installed({ files: { 'q-1.0.js': text('js') }, entry: { files: ['q-{version}.js'] } });
    host.commit({ 'vendor/lib/q-1.0.js': text('js', { 1: 'mine' }) });
    const growth = text('more') + text('and more');
    lib.release('v1.1', { 'q-1.0.js': null, 'q-1.1.js': text('js') + growth });
    await host.apply('--upgrade');
    expect(host.read('vendor/lib/q-1.1.js')).toBe(text('js', { 1: 'mine' }) + growth);
  });

  test.each([
    ['a folder', { path: 'lib-1.0' }, {}, 'espalier set lib path lib-1.1'],
    ['a destination', { files: { 'dist/lib.js': 'lib-1.0.js' } }, {}, '{version}'],
    ['a rule', { replace: [{ text: 'js line 1\n', with: 'v1.0\n' }] }, {}, 'still writes 1.0'],
    [
      'a generated file',
      {},
      { 'vendor/lib/_version.py': 'V = "1.0"\n', 'vendor/lib/b.py': '21.0 1.0.3' },
      ': _version.py',
    ],
  ])('%s that keeps the old one is named', async (_, entry, own, words) => {
    const { lib, host } = await installed({ files: { ...minified, 'news-1.0.txt': '1.0' }, entry });
    if (Object.keys(own).length > 0) host.commit(own);
    lib.release('v1.1');
    const { warnings } = await host.plan('--upgrade');
    expect(warnings).toMatchObject([{ code: 'names-old-version', message: expect.stringContaining(words) }]);
    expect(warnings[0].message).not.toContain('b.py');
  });
});

describe('a star in a destination', () => {
  test('renames the files of later versions too', async () => {
    const { lib, host } = await installed({ files: { 'src/a.c': 'a' }, entry: { files: { 'src/*.c': '*.cpp' } } });
    lib.release('v1.1', { 'src/b.c': 'b' });
    await host.apply('--upgrade');
    expect(host.files('vendor/lib')).toEqual(['a.cpp', 'b.cpp']);
  });

  test('that gives two files one name is an error with its line', async () => {
    const { declare } = await installed({ files: { 'a.c': 'a', 'a.cc': 'b' } });
    const error = await declare({ files: { '*.c': '*.cpp', '*.cc': '*.cpp' } }).rejected('apply');
    expect(error).toMatchObject({ code: 'files-collide', message: expect.stringMatching(/espalier\.yaml:6:\d+: /) });
  });
});

describe('a file from between two versions', () => {
  const steps = [{ 5: 'first try' }, { 5: 'second try' }];

  test.each([
    ['as it was', {}, undefined, false],
    ['with an edit', { 20: 'mine' }, undefined, false],
    ['under a rule, from a server that takes filters', { 20: 'mine' }, [PREFIX], true],
  ])('is no conflict: %s', async (_, mine, replace, takesFilters) => {
    const { world, lib, host } = await installed({ files, entry: { replace } });
    const own = replace ? ruled : upstream;
    lib.git('config', 'uploadpack.allowFilter', String(takesFilters));
    world.dropCache();
    lib.push({ 'm.py': upstream(steps[0]) });
    lib.release('v1.1', { 'm.py': upstream(steps[1]) });
    const { changes } = await host.commit({ [FILE]: own({ ...steps[0], ...mine }) }).apply('--upgrade');
    expect(changes[0].notes).toMatchObject([{ code: 'later-changes', files: ['m.py'] }]);
    expect(host.read(FILE)).toBe(own({ ...steps[1], ...mine }));
  });

  test('is one if its line was never upstream', async () => {
    const { lib, host } = await installed({ files });
    lib.push({ 'm.py': upstream(steps[0]) });
    lib.release('v1.1', { 'm.py': upstream(steps[1]) });
    host.commit({ [FILE]: upstream({ 5: 'my try' }) });
    expect((await host.plan('--upgrade')).changes[0].conflicts).toEqual(['m.py']);
  });
});

test('when upstream moves the subdir, the hint is one command that works', async () => {
  const { lib, host } = await installed({ files: { 'pkg/m.py': upstream() }, entry: { subdir: 'pkg' } });
  host.commit({ [FILE]: upstream({ 20: 'mine' }) });
  lib.release('v1.1', { 'pkg/m.py': null, 'src/pkg/m.py': upstream({ 30: 'fix' }) });
  const { hints } = await host.refused('upgrade', '--yes');
  await host.ok(...hints[0].split('espalier ')[1].split(' '), '--yes');
  expect([host.read(FILE), host.lock.lib.subdir]).toEqual([upstream({ 20: 'mine', 30: 'fix' }), 'src/pkg']);
});

test('a pattern with a backslash is said to match nothing', async () => {
  const { declare } = await installed({ files: { 'src/tests/t.c': 't' } });
  const { warnings } = await declare({ exclude: ['src\\tests'] }).plan();
  expect(warnings).toMatchObject([{ code: 'exclude-unmatched', message: expect.stringContaining('separated by /') }]);
});
