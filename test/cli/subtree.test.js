import { expect, test } from 'vitest';
import { installed, lines } from '../support/world.js';

const A = 'vendor/lib/a.txt';
const squash = { policy: { history: 'squash' } };
const pull = (host, lib, tag) =>
  host.git('subtree', 'pull', '-q', '--squash', '--prefix=vendor/lib', '-m', 'Pull', lib.url, tag);

test('squash history has the shape of git subtree, whose pull, split and push work on it', async () => {
  const { lib, host } = await installed({ manifest: squash });
  const first = host.git('rev-parse', 'HEAD^2');
  expect(host.git('log', '--format=%T %P%n%B', first)).toBe(
    `${lib.treeOf('v1.0')} \nSquashed 'vendor/lib/' content from commit ${lib.commitOf('v1.0').slice(0, 7)}\n\ngit-subtree-dir: vendor/lib\ngit-subtree-split: ${lib.commitOf('v1.0')}`,
  );
  host.commit({ [A]: lines({ 1: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 10: 'one' }) });
  expect((await host.apply('--upgrade')).commits).toEqual([host.head]);
  expect([host.git('rev-parse', 'HEAD^2^'), host.git('rev-parse', 'HEAD^2^{tree}')]).toEqual([
    first,
    lib.treeOf('v1.1'),
  ]);

  lib.release('v1.2', { 'a.txt': lines({ 10: 'two' }) });
  pull(host, lib, 'v1.2');
  expect(host.read(A)).toBe(lines({ 1: 'mine', 10: 'two' }));
  const split = host.git('subtree', 'split', '-q', '--prefix=vendor/lib');
  expect(host.git('diff', '--numstat', lib.commitOf('v1.2'), split)).toBe('1\t1\ta.txt');
  host.git('subtree', 'push', '-q', '--prefix=vendor/lib', lib.url, 'contribution');
  expect(lib.git('merge-base', 'contribution', 'v1.2')).toBe(lib.commitOf('v1.2'));
});

test('a repository may switch between the two histories', async () => {
  const { lib, host, declare } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) });
  for (const [index, history] of ['squash', 'linear', 'squash'].entries()) {
    lib.release(`v2.${index}`, { 'a.txt': lines({ 10: `release ${index}` }) });
    await declare({}, { policy: { history } }).apply('--upgrade');
    expect(host.git('log', '-1', '--format=%p').includes(' ')).toBe(history === 'squash');
  }
  lib.release('v3.0', { 'a.txt': lines({ 10: 'pulled' }) });
  pull(host, lib, 'v3.0');
  expect(host.read(A)).toBe(lines({ 1: 'mine', 10: 'pulled' }));
});

test('git subtree split works on linear history', async () => {
  const { lib, host } = await installed();
  host.commit({ [A]: lines({ 1: 'mine' }) }).git('fetch', '-q', lib.url, 'main');
  expect(host.git('rev-parse', `${host.git('subtree', 'split', '-q', '--prefix=vendor/lib')}^`)).toBe(
    lib.commitOf('v1.0'),
  );
});
