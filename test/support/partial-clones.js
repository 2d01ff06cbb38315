import { expect, test } from 'vitest';
import { installed, lines } from './world.js';

const A = 'vendor/lib/a.txt';

/** A sparse clone that has none of the edited package's files. Only its origin has the base. */
export async function partialClone(filter) {
  const { world, lib, host } = await installed({ files: { 'src/b.txt': 'b\n' } });
  host.commit({ [A]: lines({ 1: 'mine' }) }, 'Edit').git('config', 'uploadpack.allowFilter', 'true');
  lib.rewrite('v2.0', { 'a.txt': lines({ 20: 'new' }), 'src/b.txt': 'b\n' });
  world.dropCache();
  return { world, lib, clone: host.clone(`--filter=${filter}`, '--sparse') };
}

/** Declares the tests that a clone with any filter must pass. */
export function testPartialClone(filter) {
  test('upgrades an edited package, and rolls that back', async () => {
    const { clone } = await partialClone(filter);
    await clone.apply('--upgrade');
    expect(`${clone.git('show', `HEAD:${A}`)}\n`).toBe(lines({ 1: 'mine', 20: 'new' }));
    expect((await clone.json('rollback', '--yes')).warnings).toEqual([]);
    expect(clone.tree('vendor/lib')).toBe(clone.tree('vendor/lib', 'origin/main'));
    expect(clone.status).toBe('');
  });

  test('writes the edits as patches', async () => {
    const { world, clone } = await partialClone(filter);
    const { stdout } = await clone.ok('diff', 'lib', '--patches', world.folder('patches'));
    expect(stdout).toContain('0001-Edit.patch');
  });
}
