import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { actions, installed, lines, World } from '../support/world.js';

/** A world in which github.com/o/lib is a local repository. */
function onGitHub() {
  const world = new World();
  world.home.write({ '.gitconfig': `${world.home.read('.gitconfig')}insteadOf = https://github.com/\n` });
  // The jump from 0 to 1 makes the choice of a release need the dates of tags.
  const lib = world.upstream('o/lib', 'v0.0.0').release('v1.0.0', { 'include/lib/core.h': 'core\n', 'one.h': 'one\n' });
  lib.release('v1.2.0').push({ 'one.h': 'next\n' }, { branch: 'feature/next', from: 'main' });
  return { lib, host: world.host() };
}

function declared(host) {
  return parse(host.read('espalier.yaml')).packages;
}

/** The command that a message ends with, as arguments. */
function commandIn(message) {
  return /espalier ([^"\n]+)$/m.exec(message)[1].split(' ');
}

test("a folder's page brings that folder at that version, and the plan says where it goes", async () => {
  const { host } = onGitHub();
  const { stdout } = await host.ok('add', 'https://github.com/o/lib/tree/v1.0.0/include/lib', '-y');
  expect(declared(host)).toEqual({ lib: { remote: 'github:o/lib', version: 'v1.0.0', subdir: 'include/lib' } });
  expect(stdout).toContain('1 file into vendor/lib, from https://github.com/o/lib');
});

test("a file's page, on a branch with a slash, brings that file", async () => {
  const { host } = onGitHub();
  await host.ok('add', 'https://github.com/o/lib/blob/feature/next/one.h', '-y');
  expect(declared(host)).toEqual({ one: { remote: 'github:o/lib', branch: 'feature/next', files: ['one.h'] } });
  expect(host.read('vendor/one/one.h')).toBe('next\n');
});

test('further files join those that a package has', async () => {
  const { lib, host } = onGitHub();
  lib.release('v1.3.0', { 'one.c': 'c\n' });
  const page = (file) => `https://github.com/o/lib/blob/v1.3.0/${file}`;
  await host.ok('add', page('one.h'), page('one.c'), '-y');
  await host.ok('add', 'one', '--file', 'version.txt=v', '-y');
  expect(host.files('vendor/one')).toEqual(['one.c', 'one.h', 'v']);
});

test("a folder's page does not replace a package of that name, and set does not drop half of the address", async () => {
  const { host } = onGitHub();
  const page = 'https://github.com/o/lib/tree/v1.0.0/include/lib';
  await host.ok('add', 'o/lib', '-y');
  expect((await host.refused('add', page, '-y')).code).toBe('already-declared');
  expect((await host.refused('set', 'lib', 'remote', page, '-y')).message).toContain('v1.0.0/include/lib');
});

test("a pull request's page brings its tip", async () => {
  const { lib, host } = onGitHub();
  lib.git('update-ref', 'refs/pull/7/head', 'feature/next');
  await host.ok('add', 'https://github.com/o/lib/pull/7/files', '-y');
  expect(host.read('vendor/lib/one.h')).toBe('next\n');
});

test('rollback --only says so where the last apply left that package alone', async () => {
  const { world, host } = await installed();
  await host.ok('add', world.upstream('other', 'v1.0').url, '-y');
  expect((await host.ok('rollback', '--only', 'lib', '-y')).stderr).toContain('name a revision');
});

test('a saved plan may have any name, in a folder that is not there yet', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  await host.ok('plan', '--upgrade', '--out', 'out/tfplan');
  await host.ok('apply', 'out/tfplan');
  expect(host.lock.lib.version).toBe('v1.1');
});

test('add and upgrade say that a pin holds back a release, and their advice lifts it', async () => {
  const { host } = onGitHub();
  expect((await host.ok('add', 'o/lib', '--version', '1', '-y')).stderr).toContain('holds back v1.2.0');
  const { stderr } = await host.ok('upgrade', 'lib', '-y');
  await host.ok(...commandIn(stderr), '-y');
  await host.apply('--upgrade');
  expect(host.lock.lib.version).toBe('v1.2.0');
});

test('a version after @ may be a tag with a slash', async () => {
  const { lib, host } = onGitHub();
  lib.release('release/v2.0.0').release('release/v2.1.0').release('release/v2.2.0');
  await host.ok('add', 'o/lib@release/v2.0.0', '-y');
  await host.ok('upgrade', 'lib@release/v2.1.0', '-y');
  expect(host.read('vendor/lib/version.txt')).toBe('release/v2.1.0\n');
});

test('commas part patterns', async () => {
  const { host } = onGitHub();
  await host.ok('add', 'o/lib', '--include', 'one.h,version.txt', '-y');
  expect(host.files('vendor/lib')).toEqual(['one.h', 'version.txt']);
});

test('a filter that takes nothing but the licence is an error', async () => {
  const { host, declare } = await installed({ files: { LICENSE: 'Terms\n' } });
  declare({ include: ['absent.c'] });
  expect((await host.refused('apply', '-y')).code).toBe('empty-package');
});

test('an emptied manifest does not remove every package', async () => {
  const { host } = await installed();
  expect((await host.manifest('').refused('apply', '-y')).message).toContain('empty');
});

test.each([
  ['remove vendor/lib', 'remove lib'],
  ['rm lib', 'remove lib'],
  ['up', 'upgrade lib'],
  ['upgrade lib@^1', 'upgrade lib'],
])('"%s" plans to %s', async (line, action) => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  expect(actions(await host.json(...line.split(' '), '--dry-run'))).toEqual([action]);
});

test('apply takes a saved plan as its operand', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  host.write({ 'plan.json': JSON.stringify(await host.plan('--upgrade')) });
  expect(actions(await host.json('apply', 'plan.json'))).toEqual(['upgrade lib']);
});

test('set reaches the policy', async () => {
  const { host } = await installed();
  await host.ok('set', 'policy', 'audit', 'true', '--no-apply');
  expect(parse(host.read('espalier.yaml')).policy).toEqual({ audit: true });
});

test('a slip of the fingers is never led to a command that discards edits', async () => {
  const { stderr } = await new World().host().run('reinstal');
  expect(stderr).not.toMatch(/mean.*reinstall/);
});

test('--signoff reaches every commit, squashes too', async () => {
  const { lib, host } = await installed({ manifest: { policy: { history: 'squash' } } });
  const before = host.head;
  lib.release('v1.1');
  await host.ok('upgrade', '--signoff', '-y');
  const signers = host.git('log', '--format=%(trailers:key=Signed-off-by,valueonly,separator=%x2c)', `${before}..`);
  expect(signers.split('\n')).toEqual(Array(2).fill('Test User <user@example.org>'));
});

async function conflicting() {
  const { lib, host } = await installed();
  host.commit({ 'vendor/lib/a.txt': lines({ 5: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 5: 'theirs' }) });
  return host;
}

test('--signoff may be given when a stop is continued', async () => {
  const host = await conflicting();
  await host.run('upgrade', '--on-conflict=markers', '-y');
  host.write({ 'vendor/lib/a.txt': lines({ 5: 'both' }) }).git('add', 'vendor');
  await host.ok('apply', '--continue', '--signoff');
  expect(host.git('log', '-1', '--format=%B')).toContain('Signed-off-by: Test User');
});

test.runIf(hasPty)('upgrade -i offers the choices at a conflict', async () => {
  const host = await conflicting();
  const { answer, done } = inTerminal(host, ['upgrade', '-i', '-y']);
  await answer('Packages to upgrade', ' ', KEYS.enter);
  await answer('Version of lib', KEYS.enter);
  await answer('Resolve by hand', KEYS.enter);
  expect((await done).code).toBe(3);
  expect(host.read('vendor/lib/a.txt')).toContain('<<<<<<<');
});

test.runIf(hasPty)("long output goes to git's pager", async () => {
  const { world, host } = await installed();
  host.commit({ 'vendor/lib/a.txt': lines().replaceAll('line', 'mine') });
  await inTerminal(host, ['diff'], { GIT_PAGER: 'cat > "$HOME/paged"' }).done;
  expect(world.home.read('paged')).toContain('mine 20');
});

test('a value after = is completed', async () => {
  const { stdout } = await new World().host().ok('__complete', '--', 'apply', '--on-conflict=m');
  expect(stdout).toBe('--on-conflict=markers\n');
});
