import { describe, expect, test } from 'vitest';
import { undoPatch } from '../support/undo-patch.js';
import { installed, lines, warningCodes } from '../support/world.js';

const A = 'vendor/lib/a.txt';

/** Line 10 conflicts. A second package comes later in the same plan, and the user has other work under way. */
async function conflicting(top = {}) {
  const context = await installed({ manifest: top });
  const { world, lib, host } = context;
  host.commit({ [A]: lines({ 1: 'mine', 10: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 10: 'theirs', 20: 'theirs' }) });
  host.manifest({
    ...top,
    packages: { lib: { remote: lib.url, version: '1.1' }, other: world.upstream('other', 'v1').url },
  });
  host.write({ 'README.md': 'unstaged', 'untracked.txt': 'u' });
  return context;
}

const stop = async (host) => expect((await host.run('apply', '--yes', '--on-conflict=markers')).code).toBe(3);
const resolve = (host) => host.write({ [A]: lines({ 1: 'mine', 10: 'both', 20: 'theirs' }) }).git('add', A);

test('the plan predicts a conflict; apply exits with 3 and changes nothing', async () => {
  const { host } = await conflicting();
  expect((await host.ok('plan')).stdout).toBe(
    '  ! lib    v1.0 -> v1.1  your edits conflict in a.txt\n  + other  v1            1 file into vendor/other, from file:///upstreams/other\n\nPlan: 1 to install, 1 to upgrade. 1 conflict.\n',
  );
  expect(await host.refused('apply', '--yes')).toMatchObject({ exit: 3, code: 'conflict' });
});

test('markers, then --continue finishes the whole plan', async () => {
  const { lib, host } = await conflicting({ hooks: { 'post-upgrade': 'test -e ../pass' } });
  host.write({ 'staged.txt': 's' }).git('add', 'staged.txt');
  await stop(host);
  expect(host.status).toContain(`UU ${A}`);
  expect(host.read(A)).toContain('<<<<<<< local\nmine\n=======\ntheirs\n>>>>>>> upstream\n');
  expect([1, 3].map((stage) => `${host.git('show', `:${stage}:${A}`)}\n`)).toEqual([
    lines(),
    lines({ 10: 'theirs', 20: 'theirs' }),
  ]);
  expect(warningCodes(await host.plan())).toContain('conflict-pending');
  expect((await host.rejected('apply')).code).toBe('apply-unfinished');
  expect(await host.refused('apply', '--continue')).toMatchObject({
    exit: 3,
    message: expect.stringContaining('not resolved yet'),
  });
  host.git('add', A);
  expect((await host.refused('apply', '--continue')).message).toContain('still hold conflict markers');

  resolve(host);
  host.git('gc', '-q', '--prune=now');
  expect((await host.refused('apply', '--continue')).code).toBe('hook-failed');
  await host.write({ '../pass': '' }).ok('apply', '--continue');
  expect(host.subjects(2)).toEqual(['Upgrade lib from v1.0 to v1.1', 'Install other v1']);
  expect(undoPatch(host, 'lib', 'HEAD~')).toBe(lib.treeOf('v1.1'));
  expect(host.status).toBe(' M README.md\nA  staged.txt\n?? untracked.txt');
  expect(await host.plan()).toMatchObject({ changes: [], warnings: [] });
  host.git('fsck', '--strict');
});

test.each(['linear', 'squash'])(
  '--abort restores the state before, and saves a half-made resolution (%s)',
  async (history) => {
    const { host } = await conflicting({ policy: { history } });
    const before = host.snapshot();
    await stop(host);
    const { stderr } = await host.write({ [A]: 'half done' }).ok('apply', '--abort');
    expect([host.snapshot(), host.has('.git/MERGE_MSG')]).toEqual([before, false]);
    expect(host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/${A}`)).toBe('half done');
    expect((await host.refused('apply', '--abort')).code).toBe('nothing-pending');
  },
);

test.each(['linear', 'squash'])('a plain git commit ends with a true lock (%s)', async (history) => {
  const { lib, host } = await conflicting({ policy: { history } });
  await stop(host);
  resolve(host);
  host.git('commit', '-q', '--no-edit');
  expect(host.git('log', '-1', '--format=%p').split(' ')).toHaveLength(1);
  expect(await host.plan()).toMatchObject({ changes: [], warnings: [] });
  lib.release('v1.2', { 'a.txt': lines({ 10: 'theirs', 20: 'later' }) });
  await host.write({ 'espalier.yaml': host.read('espalier.yaml').replace('"1.1"', '"1.2"') }).apply();
  expect(host.read(A)).toBe(lines({ 1: 'mine', 10: 'both', 20: 'later' }));
});

test('git reset --hard abandons the stop, with the edits intact', async () => {
  const { host } = await conflicting();
  await stop(host);
  host.git('reset', '-q', '--hard');
  expect(await host.apply()).toMatchObject({ changes: [], warnings: [] });
  expect(host.read(A)).toBe(lines({ 1: 'mine', 10: 'mine' }));
});

describe('every kind of conflict is predicted, and one side can settle it', () => {
  const distinct = (word) => lines().replaceAll('line', word);
  const moved = (changes = {}) => lines(changes).replaceAll('line', 'moved');
  test.each([
    [
      'ours',
      {
        'a.txt': lines({ 1: 'mine', 10: 'mine', 20: 'theirs' }),
        'logo.bin': '\0mine',
        dropped: 'mine',
        both: 'mine',
        'kind/inner': 'mine',
        'to-mine': moved({ 3: 'mine' }),
      },
    ],
    [
      'theirs',
      {
        'a.txt': lines({ 1: 'mine', 10: 'theirs', 20: 'theirs' }),
        'logo.bin': '\0theirs',
        deleted: 'theirs',
        both: 'theirs',
        kind: 'theirs',
        'to-theirs': moved({ 3: 'theirs' }),
      },
    ],
  ])('%s', async (side, expected) => {
    const { lib, host } = await installed({
      files: {
        'logo.bin': '\0',
        dropped: distinct('d'),
        deleted: distinct('e'),
        from: moved(),
        'dir/x': distinct('x'),
      },
    });
    const mine = {
      'a.txt': lines({ 1: 'mine', 10: 'mine' }),
      'logo.bin': '\0mine',
      dropped: 'mine',
      deleted: null,
      both: 'mine',
      'kind/inner': 'mine',
      from: null,
      'to-mine': moved({ 3: 'mine' }),
      'dir/new': 'new',
    };
    host.commit(Object.fromEntries(Object.entries(mine).map(([file, content]) => [`vendor/lib/${file}`, content])));
    lib.release('v1.1', {
      'a.txt': lines({ 10: 'theirs', 20: 'theirs' }),
      'logo.bin': '\0theirs',
      dropped: null,
      deleted: 'theirs',
      both: 'theirs',
      kind: 'theirs',
      from: null,
      'to-theirs': moved({ 3: 'theirs' }),
      'dir/x': null,
      'folder/x': distinct('x'),
    });
    const before = host.snapshot();
    expect((await host.run('apply', '--upgrade', '--yes', '--on-conflict=markers')).code).toBe(3);
    expect((await host.ok('apply', '--abort')).stderr).toBe('');
    expect(host.snapshot()).toEqual(before);

    const { changes } = await host.json('apply', '--yes', '--upgrade', `--on-conflict=${side}`);
    expect(changes[0].conflicts).toEqual([
      'a.txt',
      'both',
      'deleted',
      'dropped',
      'folder/new',
      'from',
      'kind',
      'logo.bin',
      'to-mine',
      'to-theirs',
    ]);
    const result = Object.fromEntries(host.files('vendor/lib').map((file) => [file, host.read(`vendor/lib/${file}`)]));
    expect([result, host.status]).toEqual([{ ...expected, 'folder/new': 'new', 'folder/x': distinct('x') }, '']);
  });
});

test('other work may be committed during the stop, on a new branch too', async () => {
  const { host } = await conflicting();
  await stop(host);
  resolve(host);
  host.git('commit', '-qm', 'Other work', 'README.md');
  host.git('switch', '-qc', 'other');
  await host.ok('apply', '--continue');
  expect([host.subjects(3)[0], host.tree('README.md'), host.status]).toEqual([
    'Other work',
    host.tree('README.md', 'main'),
    '?? untracked.txt',
  ]);
});
