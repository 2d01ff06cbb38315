import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { savedFile } from '../support/stops.js';
import { actions, CLI, installed, warningCodes } from '../support/world.js';

const UPGRADE = ['upgrade', '--yes'];

/** An upgrade is due, and `hooks` are committed. */
async function due(hooks) {
  const context = await installed();
  context.lib.release('v1.1', { 'a.txt': 'new', 'new.txt': 'new' });
  if (hooks) context.declare({}, { hooks }).git('commit', '-qam', 'Hooks');
  return context;
}

async function failure(host, ...args) {
  return JSON.parse((await host.run(...args, '--json')).stdout).error;
}

describe('what happens between the plan and the checkout is noticed', () => {
  test.each([
    ['a commit', 'git commit -q --allow-empty -m Meanwhile', 'state-changed'],
    ['another branch', 'git switch -qc other', 'state-changed'],
    ['an edit to the manifest', 'echo "# mine" >> espalier.yaml', 'state-changed'],
    ['an edit to the lock', 'echo >> espalier.lock', 'state-changed'],
    ['an edit to the package', 'echo mine >> vendor/lib/a.txt', 'uncommitted-changes'],
    ['a file in the way', 'echo mine > vendor/lib/new.txt', 'would-overwrite'],
    ['a cherry-pick', 'git update-ref CHERRY_PICK_HEAD HEAD', 'operation-under-way'],
  ])('%s', async (_, command, code) => {
    const { host } = await due({ 'pre-apply': command });
    const tree = host.tree('vendor/lib');
    expect((await failure(host, ...UPGRADE)).code).toBe(code);
    expect(host.tree('vendor/lib')).toBe(tree);
    expect(host.lock.lib.version).toBe('v1.0');
  });
});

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

test('a series of cherry-picks is under way between its commits too', async () => {
  const { host } = await due();
  host.git('switch', '-qc', 'side');
  host.commit({ 'README.md': 'side' }).commit({ 'more.txt': 'x' }).git('switch', '-q', 'main');
  host.commit({ 'README.md': 'main' }).tryGit(['cherry-pick', 'side~', 'side']);
  host.commit({ 'README.md': 'both' });
  expect((await host.refused(...UPGRADE)).message).toBe('a git cherry-pick is under way');
});

test("an apply runs in git's post-merge hook", async () => {
  const { host } = await due();
  host.git('switch', '-qc', 'side');
  host.commit({ 'side.txt': 'x' }).git('switch', '-q', 'main');
  host.script('.git/hooks/post-merge', `node '${CLI}' upgrade --yes`);
  host.git('merge', '-q', '--no-ff', '--no-edit', 'side');
  expect(host.subjects(2)).toEqual(["Merge branch 'side'", 'Upgrade lib from v1.0 to v1.1']);
  expect(host.status).toBe('');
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

  test.each([
    ['amended', 'git commit -q --amend -m Amended'],
    ['built on', 'git commit -q --allow-empty -m More'],
    ['tagged', 'git tag shipped'],
  ])('commits that it has %s stay', async (_, command) => {
    const { host } = await due({ 'post-apply': `${command}; false` });
    expect((await failure(host, ...UPGRADE)).message).toContain('was not undone');
    expect(host.lock.lib.version).toBe('v1.1');
    expect(host.status).toBe('');
  });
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

test('a package in a read-only folder is not reported as removed', async () => {
  const { world, host } = await installed();
  const isRoot = process.getuid() === 0;
  const user = isRoot ? { uid: 65534, gid: 65534 } : {};
  // Root may write anywhere, and another user may be unable to read the project.
  fs.cpSync(dirname(CLI), `${world.dir}/dist`, { recursive: true });
  if (isRoot) execFileSync('chown', ['-R', '65534:65534', world.dir]);
  fs.chmodSync(host.path('vendor/lib'), 0o555);
  const { stdout } = await host.start(['remove', 'lib', '--yes', '--json'], {
    ...user,
    cli: `${world.dir}/dist/cli.cjs`,
  });
  fs.chmodSync(host.path('vendor/lib'), 0o755);
  expect(JSON.parse(stdout).error.code).toBe('read-only');
  expect(Object.keys(host.lock)).toEqual(['lib']);
});

test('an untracked file that a move left behind does not block the rollback', async () => {
  const { host, declare } = await installed();
  host.write({ 'vendor/lib/notes.txt': 'mine' });
  await declare({ path: 'ext/lib' }).apply();
  expect(actions(await host.json('rollback', '--yes'))).toEqual(['move lib']);
  expect(host.status).toBe('?? vendor/lib/notes.txt');
});
