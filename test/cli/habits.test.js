import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { onGitHub } from '../support/forge-pages.js';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { actions, installed, lines, World } from '../support/world.js';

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
