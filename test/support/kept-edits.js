import { expect } from 'vitest';
import { installed, lines } from './world.js';

const A = 'vendor/lib/a.txt';

/** `move` does by hand what the user does before changing the manifest. */
export async function expectMoveKeepsEdits(move) {
  const { lib, host, declare } = await installed();
  move(host.commit({ [A]: lines({ 1: 'mine' }) }));
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  declare({}, { directory: 'deps', hooks: { 'post-apply': 'false' } });
  expect((await host.rejected('apply', { upgrade: true })).code).toBe('hook-failed');
  expect((await host.call('apply', { offline: true, hooks: false })).changes).toMatchObject([
    { action: 'move', localEdits: true, path: 'deps/lib' },
  ]);
  expect([host.read('deps/lib/a.txt'), host.has('vendor'), host.status]).toEqual([lines({ 1: 'mine' }), false, '']);
  await declare({ path: 'deps/lib/inner' }).apply('--upgrade');
  expect([host.files('deps'), host.read('deps/lib/inner/a.txt'), host.status]).toEqual([
    ['lib/inner/a.txt'],
    lines({ 1: 'mine', 20: 'new' }),
    '',
  ]);
}

async function onBranch() {
  const context = await installed();
  const { host, declare } = context;
  host.git('checkout', '-qb', 'feature', 'HEAD~');
  host.git('branch', '-f', 'main');
  await declare().apply();
  host.commit({ [A]: lines({ 1: 'mine' }) }).git('checkout', '-q', 'main');
  host.commit({ 'src/main.c': 'x' });
  return context;
}

/** `rewrite` brings the edit from the branch `feature` to main, and returns the repository to upgrade. */
export async function expectThreeWayMerge(rewrite) {
  const { world, lib, host: original } = await onBranch();
  const host = rewrite(original);
  world.dropCache();
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  const before = host.head;
  await host.apply('--upgrade');
  expect(host.read(A)).toBe(lines({ 1: 'mine', 20: 'new' }));
  expect(host.git('diff', '--name-only', before)).toBe(`.espalier/lib.patch\nespalier.lock\n${A}`);
}
