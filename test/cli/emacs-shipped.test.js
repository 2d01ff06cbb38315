import { describe, expect, test } from 'vitest';
import { emacsWorld, library, source, versions, withInk } from '../support/elisp.js';
import { warningCodes } from '../support/world.js';

const RECIPE = { emacs: { files: 'recipe' } };
const CLUTTER = { 'images/demo.gif': 'GIF', 'ink-test.el': '', 'README.md': '', COPYING: 'Terms' };
const recipes = (specs) =>
  JSON.stringify(
    Object.fromEntries(
      Object.entries(specs).map(([name, files]) => [name, { fetcher: 'github', repo: 'o/ink', files }]),
    ),
  );

describe('files: recipe', () => {
  test('takes what the recipe ships, with the licence, and keeps edits through an upgrade', async () => {
    const manual = { 'ink.texi': '@include parts/fdl.texi\n', 'parts/fdl.texi': '', 'parts/old.texi': '' };
    const { world, host, ink, archive, declare } = await withInk(
      { ...CLUTTER, ...manual, 'snippets/a/b': '', 'data/x': '', 'data/big': '' },
      { files: '(:defaults "snippets" ("data" "data/*") (:exclude "data/big"))' },
    );
    await declare(['ink'], RECIPE).apply();
    const shipped = ['COPYING', 'data/x', 'ink.el', 'ink.texi', 'parts/fdl.texi', 'snippets/a/b'];
    expect(host.files('vendor/ink')).toEqual(shipped);
    host.commit({ 'vendor/ink/data/x': 'mine' });
    ink.release('2.0', { ...source('ink-new'), 'images/new.gif': 'GIF' });
    await host.apply('--upgrade');
    expect(host.files('vendor/ink')).toEqual([...shipped, 'ink-new.el'].sort());
    expect(host.read('vendor/ink/data/x')).toBe('mine');
    await host.ok('verify', '--remote');
    archive.close();
    world.dropCache();
    await host.clone().ok('plan', '--offline', '--exit-code');
  });

  test('takes the file that a shipped link leads to', async () => {
    const { host, declare } = await withInk(
      { ...CLUTTER, README: { link: 'README.md' } },
      { files: '(:defaults "README")' },
    );
    await declare(['ink'], RECIPE).apply();
    expect(host.files('vendor/ink')).toEqual(['COPYING', 'README', 'README.md', 'ink.el']);
  });

  test('can be turned on and off, but never drops an edited file unasked', async () => {
    const { host, declare } = await withInk(CLUTTER, {});
    await declare(['ink']).apply();
    const whole = host.tree('vendor/ink');
    expect((await declare(['ink'], RECIPE).run('verify')).code).toBe(2);
    await host.apply();
    expect(host.files('vendor/ink')).toEqual(['COPYING', 'ink.el']);
    await declare(['ink']).apply();
    expect(host.tree('vendor/ink')).toBe(whole);
    host.commit({ 'vendor/ink/README.md': 'My notes' });
    expect((await declare(['ink'], RECIPE).plan()).changes[0].conflicts).toEqual(['README.md']);
  });

  test('gives a repository the files of the libraries that are in use', async () => {
    const { host, archive, list, declare } = await withInk({ ...CLUTTER, ...source('blot') });
    archive.files['recipes.json'] = recipes({ ink: '(:defaults (:exclude "blot.el"))', blot: '("blot.el")' });
    list('blot', 'https://github.com/o/ink');
    await declare(['ink'], RECIPE).apply();
    expect(host.files('vendor/ink')).toEqual(['COPYING', 'ink.el']);
    await declare(['ink', 'blot'], RECIPE).apply();
    expect(Object.keys(host.lock)).toEqual(['ink']);
    expect(host.files('vendor/ink')).toEqual(['COPYING', 'blot.el', 'ink.el']);
    await declare(['blot'], RECIPE).apply();
    expect(host.files('vendor/ink')).toEqual(['COPYING', 'blot.el']);
  });

  test('keeps the library that a folder is named after for as long as it is wanted', async () => {
    const blot = { 'blot.el': library('blot', { requires: '(ink "0")' }) };
    const { host, archive, list, declare } = await withInk({ ...blot, ...source('nib') });
    archive.files['recipes.json'] = recipes({ ink: '("ink.el")', blot: '("blot.el")', nib: '("nib.el")' });
    for (const name of ['blot', 'nib']) list(name, 'https://github.com/o/ink');
    await declare(['ink', 'blot'], RECIPE).apply();
    const { warnings } = await host.json('remove', 'ink', '--yes');
    expect(warnings.map(({ message }) => message)).toContain(
      'ink is still required by blot, so it stays as a dependency',
    );
    expect(host.files('vendor/ink')).toEqual(['blot.el', 'ink.el']);
    await declare(['nib'], RECIPE).apply();
    await declare(['ink'], RECIPE).apply();
    expect(host.files('vendor/ink')).toEqual(['ink.el']);
  });

  test.each([
    ["the recipe's own remote", {}, { remote: 'github:o/ink' }, false],
    ['a namesake elsewhere', { repo: 'other/ink' }, { remote: 'github:o/ink' }, true],
    ['no recipe', undefined, null, true],
    ['a recipe for another layout', { files: '("lisp/*.el")' }, null, true],
    ['a build command', {}, { build: 'echo built' }, true],
  ])('with %s', async (_, recipe, entry, isWhole) => {
    const { host, declare } = await withInk(CLUTTER, recipe);
    await declare({ ink: entry }, RECIPE).apply();
    expect(host.has('vendor/ink/images/demo.gif')).toBe(isWhole);
    await host.ok('plan', '--offline', '--exit-code');
  });
});

describe('a release that GNU ELPA made by its header', () => {
  async function released() {
    const context = await emacsWorld();
    const ink = context.publish('ink');
    const bump = (version, body) => ink.push({ 'ink.el': library('ink', { version, body }) });
    const commit = bump('1.4');
    const tip = bump('1.4', '(later)');
    const emacs = { archives: { gnu: `${context.archive.url}/packages/` } };
    const list = (version, extras) => context.list('ink', 'https://github.com/o/ink', version, extras);
    return { ...context, bump, commit, tip, list, host: context.declare(['ink'], { emacs }) };
  }

  test('is stable, at the commit that set the header, and upgrades follow the archive', async () => {
    const { host, list, bump, commit } = await released();
    list('1 4');
    await host.apply();
    expect(host.lock.ink).toMatchObject({ version: '1.4', commit, untagged: true });
    const next = bump('1.5');
    const idle = await host.plan('--upgrade');
    expect(idle.changes).toEqual([]);
    expect(warningCodes(idle)).not.toContain('tag-missing');
    list('1 5');
    expect((await host.json('outdated')).packages[0].wanted.version).toBe('1.5');
    await host.apply('--upgrade');
    expect(host.lock.ink).toMatchObject({ version: '1.5', commit: next });
  });

  test('can be pinned after the archive has moved on, and is not called current while the archive is down', async () => {
    const { world, host, archive, list, bump, commit } = await released();
    bump('1.5');
    list('1 5');
    await host.ok('add', 'ink@1.4', '--yes');
    expect(host.lock.ink).toMatchObject({ version: '1.4', commit });
    await host.ok('unset', 'ink', 'version', '--yes');
    archive.files['packages/archive-contents'] = undefined;
    world.dropCache();
    expect((await host.run('outdated', '--exit-code')).code).toBe(1);
  });

  test('is at the commit that the archive names, if it names one', async () => {
    const { host, list, tip } = await released();
    list('1 4', { commit: tip });
    await host.apply();
    expect(host.lock.ink).toMatchObject({ version: '1.4', commit: tip });
  });

  test('comes from the archive where no commit has it, or draws a warning once the package is locked', async () => {
    const { world, host, archive, list } = await released();
    const fresh = host.commit({}).clone();
    await host.apply();
    list('1 7');
    archive.files['packages/ink-1.7.el'] = library('ink', { version: '1.7' });
    expect(warningCodes(await host.plan('--upgrade'))).toContain('release-not-in-git');
    world.dropCache();
    expect((await fresh.plan()).changes[0].to).toMatchObject({ method: 'archive', version: '1.7' });
  });
});

test('--dependency chooses a remote, a version or a branch, which the lock keeps', async () => {
  const { world, host, publish, declare } = await emacsWorld();
  publish('top', { '1.0': '(low "1.0") (side "1.0") (nadvice "0.3")' });
  publish('low', { '1.0': '', '2.0': '' });
  publish('side');
  world.upstream('me/side').push({ 'side.el': library('side', { version: '1.1' }) }, { branch: 'mine' });
  const choices = ['low@1.0', 'side=github:me/side', 'side#mine'].map((choice) => `--dependency=${choice}`);
  await declare(['top']).ok('apply', '--yes', ...choices);
  expect(versions(host)).toEqual({ top: 'v1.0', low: 'v1.0', side: 'mine' });
  expect(host.lock.side).toMatchObject({ remote: 'https://github.com/me/side', dependency: true });
  expect((await host.plan()).changes).toEqual([]);
  for (const choice of ['top@1.0', 'lwo@1.0', 'low'])
    expect((await host.refused('plan', `--dependency=${choice}`)).code).toBe('usage');
});

test("an earlier release's loader is written again by an apply, and is no problem for verify", async () => {
  const { host, declare } = await withInk({});
  await declare(['ink']).apply();
  const loader = host.read('vendor/espalier-load.el');
  host.commit({ 'vendor/espalier-load.el': `${loader.split('\n')[0]}\n` });
  expect(await host.json('verify')).toMatchObject({ ok: true, warnings: [{ code: 'generated-outdated' }] });
  await host.apply();
  expect(host.read('vendor/espalier-load.el')).toBe(loader);
});

test('a module that a package compiled for itself goes when its C changes, and any other is named', async () => {
  const { host, ink, declare } = await withInk({ 'ink-mod.c': 'one' });
  await declare(['ink']).apply();
  host.write({ 'vendor/ink/ink-mod.so': '\0', 'vendor/ink/libother.so': '\0' });
  ink.release('1.1', source('ink', '(changed)'));
  await host.apply('--upgrade');
  expect(host.has('vendor/ink/ink-mod.so')).toBe(true);
  ink.release('1.2', { 'ink-mod.c': 'two' });
  const { stderr } = await host.ok('upgrade', '--yes');
  expect(host.has('vendor/ink/ink-mod.so')).toBe(false);
  expect(host.has('vendor/ink/libother.so')).toBe(true);
  expect(stderr).toContain('libother.so may be out of date');
});
