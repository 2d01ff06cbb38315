import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { undoPatch } from '../support/undo-patch.js';
import { installed, lines, warningCodes } from '../support/world.js';

const A = 'vendor/lib/a.txt';
const PATCH = '.espalier/lib.patch';

/** The package is edited on line 1, and then upgraded to v1.1, on a branch. */
function editedAndUpgraded(options) {
  return installed(options, async ({ lib, host }) => {
    host.git('switch', '-qc', 'work');
    host.commit({ [A]: lines({ 1: 'mine' }) }, 'Edit');
    lib.release('v1.1', { 'a.txt': lines({ 20: 'v1.1' }) });
    await host.apply('--upgrade');
  });
}

/** Upstream forgets every version, and publishes v2.0. */
function loseUpstream({ world, lib }, files = {}) {
  lib.rewrite('v2.0', { 'a.txt': lines({ 20: 'v2.0' }), ...files });
  world.dropCache();
}

describe('the edit survives', () => {
  test('a rebase onto a main that has it already', async () => {
    const { host } = await editedAndUpgraded();
    host.git('switch', '-q', 'main');
    host.commit({ [A]: lines({ 1: 'mine' }) }, 'Squashed');
    host.git('rebase', '-q', 'main', 'work');
    expect(host.read(A)).toBe(lines({ 1: 'mine', 20: 'v1.1' }));
  });

  test('a revert of the upgrade', async () => {
    const { host } = await editedAndUpgraded();
    host.git('revert', '--no-edit', 'HEAD');
    expect(host.git('diff', 'HEAD~2')).toBe('');
  });
});

test("a commit with edits in it has no subtree trailers, since its folder is not upstream's", async () => {
  const { host } = await editedAndUpgraded();
  expect(host.git('log', '-1', '--format=%B')).not.toContain('git-subtree');
});

test.each(['linear', 'squash'])(
  'a depth-1 clone merges from the patch when upstream has lost the base (%s)',
  async (history) => {
    const context = await editedAndUpgraded({ manifest: { policy: { history } } });
    const clone = context.host.clone('--depth=1');
    loseUpstream(context);
    await clone.apply('--upgrade');
    expect(clone.read(A)).toBe(lines({ 1: 'mine', 20: 'v2.0' }));
  },
);

test('the patch is undone on the commit that wrote it, whatever was edited or renamed since', async () => {
  const context = await editedAndUpgraded();
  const { host } = context;
  const renamed = (file) => host.read(file).replace(/lib("?):/, 'new$1:');
  host.commit({
    [A]: lines({ 1: 'later', 20: 'v1.1' }),
    'espalier.lock': renamed('espalier.lock'),
    'espalier.yaml': `${renamed('espalier.yaml')}    path: vendor/lib\n`,
  });
  const clone = host.clone('--depth=2');
  loseUpstream(context);
  await clone.apply('--upgrade');
  expect(clone.read(A)).toBe(lines({ 1: 'later', 20: 'v2.0' }));
});

test('every kind of edit can be undone exactly', async () => {
  const distinct = (word) => lines().replaceAll('line', word);
  const files = {
    'logo.bin': '\0old',
    'run.sh': 'run\n',
    'old name é': distinct('moved'),
    gone: { mode: '100755', content: distinct('gone') },
    link: { link: 'a.txt' },
    'to-link': 'a file\n',
    'to-folder': 'another file',
    'to-file/inner': 'inner\n',
    crlf: 'one\r\ntwo \r\n',
    empty: '',
  };
  const context = await installed({ files });
  const { lib, host } = context;
  const vendored = (file) => `vendor/lib/${file}`;
  host.write(
    Object.fromEntries(
      ['link', 'to-link', 'to-folder', 'to-file', 'gone', 'empty', 'old name é'].map((file) => [vendored(file), null]),
    ),
  );
  fs.symlinkSync('run.sh', host.path(vendored('link')));
  fs.symlinkSync('a.txt', host.path(vendored('to-link')));
  fs.chmodSync(host.path(vendored('run.sh')), 0o755);
  host.write({
    [vendored('logo.bin')]: '\0new',
    [vendored('new "name"')]: distinct('moved'),
    [vendored('to-folder/inner')]: 'now inside',
    [vendored('to-file')]: 'now a file',
    [vendored('crlf')]: 'one\r\nthree \r\n',
  });
  host.git('add', '-A');
  host.git('commit', '-qm', 'Edit');
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect(undoPatch(host, 'lib')).toBe(lib.treeOf('v1.1'));
});

describe('of a file that only one side has', () => {
  const files = { 'docs/kept.txt': 'may not be passed on\n', 'docs/changed.txt': 'nor may this\n' };
  const pruned = () =>
    installed({ files }, async ({ lib, host }) => {
      host.commit({ [A]: lines({ 1: 'mine' }), 'vendor/lib/docs': null, 'vendor/lib/token': 'secret\n' });
      lib.release('v1.1', { 'a.txt': lines({ 20: 'v1.1' }) });
      await host.apply('--upgrade');
    });

  test('the patch holds no content', async () => {
    const { lib, host } = await pruned();
    const [, list] = host.read(PATCH).split(/\n\n|diff --git/);
    expect(list.split('\n')).toEqual([
      `deleted 100644 ${lib.tree('docs/changed.txt', 'v1.1')} "docs/changed.txt"`,
      `deleted 100644 ${lib.tree('docs/kept.txt', 'v1.1')} "docs/kept.txt"`,
      'added "token"',
      '',
    ]);
    expect(host.read(PATCH)).not.toMatch(/passed on|secret/);
  });

  test('a stand-in does for the content in a merge, when upstream has lost it too', async () => {
    const context = await pruned();
    const clone = context.host.clone('--depth=1');
    loseUpstream(context, { ...files, 'docs/changed.txt': 'newer\n' });
    expect((await clone.json('verify')).warnings).toEqual([]);
    expect((await clone.ok('diff')).stderr).toContain('leaves out files that you deleted');
    const { changes } = await clone.call('apply', { upgrade: true, onConflict: 'ours' });
    expect(changes).toMatchObject([{ conflicts: ['docs/changed.txt'], editedFiles: 4 }]);
    expect(clone.files('vendor/lib')).toEqual(['a.txt', 'token']);
    expect(clone.read(A)).toBe(lines({ 1: 'mine', 20: 'v2.0' }));
  });
});

test("of two files that were made from one of upstream's, the patch holds only the closer", async () => {
  const { lib, host } = await installed();
  const copies = { 'vendor/lib/b.txt': lines({ 1: 'mine' }), 'vendor/lib/c.txt': lines({ 1: 'token', 2: 'token' }) };
  host.commit({ [A]: null, ...copies });
  lib.release('v1.1');
  await host.apply('--upgrade');
  expect(host.read(PATCH)).toContain('rename to b.txt');
  expect(host.read(PATCH)).not.toContain('token');
});

test('a stop on conflicts stages a patch with no markers', async () => {
  const { lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 1: 'theirs' }) });
  expect((await host.run('upgrade', '--yes', '--on-conflict=markers')).code).toBe(3);
  expect(host.read(PATCH)).toContain('\n-theirs\n+mine\n');
});

test('a base that cannot be made for a fault in the lock is not taken for one that upstream has lost', async () => {
  const { lib, host } = await installed({ files: { other: 'other' }, entry: { files: ['a.txt'] } });
  const entry = { ...host.lock.lib, files: { gone: './' } };
  const lock = JSON.stringify({ format: 2, packages: { lib: entry } });
  const clone = host.commit({ [A]: lines({ 1: 'mine' }), 'espalier.lock': lock }).clone('--depth=1');
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  expect((await clone.rejected('apply', { upgrade: true, onConflict: 'theirs' })).code).toBe('files-unmatched');
});

test('a base that the repository lacks is named by verify and by propose, and repair stores it', async () => {
  const context = await installed();
  const host = context.host.commit({ [A]: lines({ 1: 'mine' }) }).clone('--depth=1');
  expect((await host.json('verify')).warnings).toMatchObject([
    { code: 'base-not-stored', message: expect.stringContaining('espalier repair lib') },
  ]);
  const unrepaired = host.clone();
  await host.ok('repair', 'lib', '--yes');
  loseUpstream(context);
  expect((await host.json('verify')).warnings).toEqual([]);
  expect((await unrepaired.run('propose')).stdout.replace(/\s+/g, ' ')).toContain('the version they were made to');
});

test('a host that converts line ends gets a patch which that cannot spoil', async () => {
  const { lib, host } = await installed({ files: { dos: 'one\r\n' } });
  host.commit({ 'vendor/lib/dos': 'two\r\n', '.gitattributes': '*.patch text eol=lf\n' });
  lib.release('v1.1');
  await host.apply('--upgrade');
  host.git('add', '--renormalize', PATCH);
  expect(host.status).toBe('');
  expect(undoPatch(host, 'lib')).toBe(lib.treeOf('v1.1'));
});

test("a patch goes through the host's filter, and is read back through it", async () => {
  const context = await installed();
  const { world, lib, host } = context;
  for (const way of ['clean', 'smudge'])
    world.home.git('config', '--global', `filter.rot.${way}`, 'tr a-zA-Z n-za-mN-ZA-M');
  host.commit({ [A]: lines({ 1: 'mine' }), '.gitattributes': '*.patch filter=rot\n' });
  lib.release('v1.1');
  await host.apply('--upgrade');
  const clone = host.clone('--depth=1');
  loseUpstream(context);
  await clone.apply('--upgrade');
  expect(clone.read(A)).toBe(lines({ 1: 'mine', 20: 'v2.0' }));
  expect(clone.status).toBe('');
});

test.each([
  [
    'upstream takes the edit',
    (host, lib) => lib.release('v1.2', { 'a.txt': lines({ 1: 'mine', 20: 'v1.1' }) }) && host.apply('--upgrade'),
  ],
  ['the package is reinstalled', (host) => host.ok('reinstall', 'lib', '--yes')],
  ['the package is removed', (host) => host.manifest('packages:\n').apply()],
])('the patch goes when %s', async (_, change) => {
  const { lib, host } = await editedAndUpgraded();
  await change(host, lib);
  expect(host.files('')).not.toContain(PATCH);
  expect(host.has('.espalier')).toBe(false);
});

test.each([
  ['missing', null],
  ['spoilt', '<<<<<<< ours\nnonsense\n'],
])('a %s patch is no error, and repair writes it again', async (_, content) => {
  const { lib, host } = await editedAndUpgraded();
  await host.commit({ [PATCH]: content }).ok('verify');
  expect((await host.json('repair', '--yes')).files).toEqual([PATCH]);
  expect(undoPatch(host, 'lib')).toBe(lib.treeOf('v1.1'));
});

test('repair writes no patch for a package that was committed pristine', async () => {
  const { host } = await installed();
  host.commit({ [A]: 'mine' });
  expect((await host.json('repair', '--yes')).commits).toEqual([]);
});

test("a file of the user's with the patch's name is left alone", async () => {
  const { lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) }).write({ [PATCH]: 'my notes' });
  lib.release('v1.1');
  expect(warningCodes(await host.apply('--upgrade'))).toEqual(['patch-not-written']);
  expect(host.read(PATCH)).toBe('my notes');
});

test('when two branches upgrade differently, repair asks for the files first, then mends the lock and the patch', async () => {
  const { lib, host } = await editedAndUpgraded();
  lib.release('v1.2', { 'a.txt': lines({ 20: 'v1.2' }) });
  host.git('switch', '-qc', 'other', 'HEAD~');
  await host.apply('--upgrade');
  host.tryGit(['merge', 'work']);
  expect(await host.refused('repair', '--yes')).toMatchObject({
    code: 'unmerged-files',
    message: expect.stringContaining(A),
  });
  host.git('checkout', 'work', '--', A);
  await host.ok('repair', '--yes');
  host.git('commit', '-q', '--no-edit');
  expect(host.lock.lib.version).toBe('v1.1');
  expect(undoPatch(host, 'lib')).toBe(lib.treeOf('v1.1'));
});
