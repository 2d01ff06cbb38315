import { describe, expect, test } from 'vitest';
import { due, failure, UPGRADE } from '../support/due-upgrade.js';
import { savedFile } from '../support/stops.js';
import { actions, CLI, installed, warningCodes } from '../support/world.js';

test('a second apply is refused while one runs', async () => {
  const { host } = await due({ 'pre-apply': `node '${CLI}' apply --yes --json > ../second; true` });
  await host.ok(...UPGRADE);
  expect(JSON.parse(host.read('../second')).error.code).toBe('busy');
});

test('unresolved conflicts anywhere in the index stop an apply', async () => {
  const { host } = await due();
  host.write({ 'README.md': 'stashed' }).git('stash', '-q');
  host.commit({ 'README.md': 'committed' }).tryGit(['stash', 'pop']);
  expect((await host.refused(...UPGRADE)).code).toBe('unmerged-files');
});

test('an edit that is only in the index stops an apply', async () => {
  const { host } = await due();
  const committed = host.read('vendor/lib/a.txt');
  host.write({ 'vendor/lib/a.txt': 'staged' }).git('add', 'vendor/lib/a.txt');
  host.write({ 'vendor/lib/a.txt': committed });
  expect((await host.refused(...UPGRADE)).code).toBe('uncommitted-changes');
});

test('a series of cherry-picks is under way between its commits too', async () => {
  const { host } = await due();
  host.git('switch', '-qc', 'side');
  host.commit({ 'README.md': 'side' }).commit({ 'more.txt': 'x' }).git('switch', '-q', 'main');
  host.commit({ 'README.md': 'main' }).tryGit(['cherry-pick', 'side~', 'side']);
  host.commit({ 'README.md': 'both' });
  expect((await host.refused(...UPGRADE)).message).toBe('a git cherry-pick is under way');
});

describe('after a failed hook', () => {
  test('"as it was" is said when it is so', async () => {
    const { host } = await due({ 'post-apply': 'false' });
    host.write({ 'README.md': 'unstaged' });
    expect((await host.refused(...UPGRADE)).message).toContain('the repository is as it was');
  });

  test('"as it was" is not said when the hook has changed something else', async () => {
    const { host } = await due({ 'post-apply': 'echo more >> README.md; false' });
    const { message } = await failure(host.write({ 'README.md': 'unstaged' }), ...UPGRADE);
    expect(message).toContain('rolled back, but something else has changed');
  });
});

test('commits that a failing hook has pushed are not undone', async () => {
  const { host } = await due({ 'post-apply': 'git update-ref refs/remotes/origin/main HEAD; false' });
  expect((await failure(host, ...UPGRADE)).message).toContain('was not undone');
  expect(host.head).toBe(host.git('rev-parse', 'origin/main'));
});

describe('a manifest edit', () => {
  test('that is only in the index is saved', async () => {
    const { host } = await due();
    const text = host.read('espalier.yaml');
    host.manifest(`${text}# staged\n`).git('add', 'espalier.yaml');
    const { stderr } = await host.manifest(text).ok(...UPGRADE);
    expect(savedFile(host, stderr, 'espalier.yaml.staged')).toBe(`${text}# staged\n`);
  });

  test('that skip-worktree hides is announced', async () => {
    const { host } = await due();
    host.manifest(`${host.read('espalier.yaml')}# hidden\n`).git('update-index', '--skip-worktree', 'espalier.yaml');
    expect(warningCodes(await host.plan('--upgrade'))).toEqual(['manifest-hidden']);
  });
});

test.each(['reinstall', 'remove'])('%s does not promise to merge uncommitted edits', async (command) => {
  const { host } = await installed();
  const { hints } = await host.write({ 'vendor/lib/a.txt': 'mine' }).refused(command, 'lib', '--yes');
  expect(hints).toEqual([expect.stringContaining('drops local edits')]);
});

test('an untracked file that a move left behind does not block the rollback', async () => {
  const { host, declare } = await installed();
  host.write({ 'vendor/lib/notes.txt': 'mine' });
  await declare({ path: 'ext/lib' }).apply();
  expect(actions(await host.json('rollback', '--yes'))).toEqual(['move lib']);
  expect(host.status).toBe('?? vendor/lib/notes.txt');
});
