import { expect, test } from 'vitest';
import { onGitHub } from '../support/forge-pages.js';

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

test('a version after @ may be a tag with a slash', async () => {
  const { lib, host } = onGitHub();
  lib.release('release/v2.0.0').release('release/v2.1.0').release('release/v2.2.0');
  await host.ok('add', 'o/lib@release/v2.0.0', '-y');
  await host.ok('upgrade', 'lib@release/v2.1.0', '-y');
  expect(host.read('vendor/lib/version.txt')).toBe('release/v2.1.0\n');
});
