import { describe, expect, test } from 'vitest';
import { A, conflicting, resolve, stop } from '../support/conflicts.js';
import { undoPatch } from '../support/undo-patch.js';
import { installed, lines, warningCodes } from '../support/world.js';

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
