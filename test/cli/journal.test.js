import { describe, expect, test } from 'vitest';
import { sabotage } from '../support/faults.js';
import { A, resolve, savedFile, stopped } from '../support/stops.js';
import { installed, lines, warningCodes } from '../support/world.js';

const JOURNAL = '.git/espalier/journal.json';

/** `add v` was killed in its post-apply hook, on the branch `work`. */
function killed() {
  const manifest = { hooks: { 'post-apply': 'if test -e ../kill; then kill -9 $PPID; fi' } };
  return installed({ manifest }, async ({ world, host }) => {
    host.git('switch', '-qc', 'work');
    const { signal } = await host.write({ '../kill': '' }).start(['add', world.upstream('v', 'v1').url, '--yes']);
    expect(signal).toBe('SIGKILL');
    host.write({ '../kill': null });
  });
}

/** Merges `work` into main, with a conflict in README.md. */
function mergeWithConflict(host, ...options) {
  host.commit({ 'README.md': 'work' }).git('switch', '-q', 'main');
  host.commit({ 'README.md': 'main' });
  expect(host.tryGit(['merge', ...options, 'work']).status).toBe(1);
}

describe('after a kill, the repository is left alone once the user has', () => {
  test.each([
    ['amended the commit', (host) => host.git('commit', '-q', '--amend', '-m', 'Mine')],
    [
      'rebased it',
      (host) => {
        host.git('switch', '-q', 'main');
        host.commit({ 'other.txt': 'x' }).git('rebase', '-q', 'main', 'work');
      },
    ],
    ['switched to another branch', (host) => host.git('switch', '-q', 'main')],
    ['staged an edit in the package', (host) => host.write({ 'vendor/v/version.txt': 'mine' }).git('add', 'vendor')],
  ])('%s', async (_, move) => {
    const { host } = await killed();
    move(host);
    const before = host.snapshot();
    expect(warningCodes(await host.plan())).toEqual([]);
    const { stderr } = await host.ok('apply', '--yes');
    expect(stderr).toMatch(/nothing was undone|its commits stay/);
    expect(host.snapshot()).toEqual(before);
    expect(host.has(JOURNAL)).toBe(false);
  });

  test.each(['apply', 'repair'])('begun a merge: %s', async (command) => {
    const { host } = await killed();
    mergeWithConflict(host);
    const before = host.snapshot();
    await host.run(command, '--yes');
    expect(host.snapshot()).toEqual(before);
    expect(host.read('.git/MERGE_MSG')).toContain('Merge branch');
  });
});

describe('a stop that git commit has finished is over', () => {
  test.each([
    ['in a later merge of its branch', []],
    ['in a later squash-merge', ['--squash']],
  ])('%s', async (_, options) => {
    const { host } = await stopped({ before: (repo) => repo.git('switch', '-qc', 'work') });
    resolve(host);
    host.git('commit', '-q', '--no-edit');
    host.git('branch', '-f', 'main', 'HEAD~');
    mergeWithConflict(host, ...options);
    expect((await host.refused('apply', '--abort')).code).toBe('nothing-pending');
  });

  test('when it was finished on a new branch, whose files are then picked', async () => {
    const { host } = await stopped();
    resolve(host);
    host.git('switch', '-qc', 'work');
    host.git('commit', '-qm', 'Upgrade');
    host.git('switch', '-q', 'main');
    host.git('cherry-pick', '--no-commit', 'work');
    expect((await host.refused('apply', '--abort')).code).toBe('nothing-pending');
  });
});

test('conflicts of another origin do not bring back a stop that was reset', async () => {
  const { host } = await stopped();
  host.git('reset', '-q', '--hard');
  host.write({ 'README.md': 'stashed' }).git('stash', '-q');
  expect(host.commit({ 'README.md': 'committed' }).tryGit(['stash', 'pop']).status).toBe(1);
  expect((await host.refused('apply', '--abort')).code).toBe('nothing-pending');
});

describe('--continue', () => {
  test('stages the lock again after a stash and a pop', async () => {
    const { host } = await stopped();
    resolve(host);
    host.git('stash', '-q');
    host.git('stash', 'pop', '-q');
    host.git('add', A);
    expect((await host.refused('apply', '--continue')).message).toContain('b.txt');
    host.git('add', 'vendor');
    await host.ok('apply', '--continue');
    expect(host.status).toBe('');
    expect(host.lock.lib.version).toBe('v1.1');
  });

  test("does not drop upstream's new files after a reset", async () => {
    const { host } = await stopped();
    host.git('reset', '-q');
    resolve(host);
    host.git('add', '--update', 'vendor');
    expect((await host.refused('apply', '--continue')).message).toContain('vendor/lib/new.txt');
    host.git('add', '--force', 'vendor/lib/new.txt');
    await host.ok('apply', '--continue');
    expect(host.files('vendor/lib')).toEqual(['a.txt', 'b.txt', 'new.txt']);
    expect(host.status).toBe('');
  });

  test('does not commit a new lock over files that were put back', async () => {
    const { host } = await stopped();
    host.git('reset', '-q');
    host.git('checkout', '--', 'vendor');
    host.git('clean', '-qf', 'vendor');
    expect((await host.refused('apply', '--continue')).message).toContain('the index was reset');
  });

  test('finds a conflict outside the sparse checkout on disk, and leaves it outside again', async () => {
    const { host, stderr } = await stopped({
      before: (repo) => repo.commit({ 'src/x': 'x' }).git('sparse-checkout', 'set', 'src'),
    });
    expect(stderr).toContain('git add --sparse');
    expect(host.read(A)).toContain('<<<<<<< local\nmine\n');
    resolve(host, '--sparse');
    await host.ok('apply', '--continue');
    expect(host.git('show', `HEAD:${A}`)).toContain('both');
    expect(host.has('vendor')).toBe(false);
    expect(host.status).toBe('');
  });
});

describe('--abort', () => {
  test('saves a resolution that is only in the index', async () => {
    const { host } = await stopped();
    resolve(host);
    const { stderr } = await host.write({ [A]: 'later' }).ok('apply', '--abort');
    expect(savedFile(host, stderr, `${A}.staged`)).toBe(lines({ 10: 'both' }));
    expect(savedFile(host, stderr, A)).toBe('later');
  });

  test('is finished by the next run if it is killed', async () => {
    const { world, host } = await stopped();
    resolve(host);
    const env = sabotage(world, { command: 'checkout-index', action: 'kill -9 $PPID; exit 1' });
    expect((await host.start(['apply', '--abort'], { env })).signal).toBe('SIGKILL');
    await host.apply();
    expect(host.read(A)).toBe(lines({ 10: 'mine' }));
    expect(host.status).toBe('');
  });
});

test.each([
  ['is not JSON', '{"format": 1, "pha'],
  ['is of a later format', '{"format": 3}'],
  ['lacks its parts', '{"format": 1, "phase": "publishing"}'],
])('a journal that %s is reported, and kept', async (_, text) => {
  const { host } = await installed();
  expect((await host.write({ [JOURNAL]: text }).rejected('apply')).code).toBe('journal-invalid');
  expect(host.read(JOURNAL)).toBe(text);
});
