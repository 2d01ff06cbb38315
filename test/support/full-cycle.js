import { expect } from 'vitest';
import { lines, World } from './world.js';

/** Installs, fails an upgrade, merges one and rolls it back, in the host that `makeHost` makes. */
export async function expectFullCycle(makeHost) {
  const world = new World();
  const lib = world.upstream('lib').release('v1.0', { 'a.txt': lines() });
  const host = makeHost(world).manifest({ hooks: { 'post-upgrade': 'false' }, packages: { lib: lib.url } });
  await host.apply();
  host.commit({ 'vendor/lib/a.txt': lines({ 1: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 20: 'new' }) });
  expect((await host.rejected('apply', { upgrade: true })).code).toBe('hook-failed');
  await host.call('apply', { upgrade: true, hooks: false });
  expect([host.read('vendor/lib/a.txt'), host.status]).toEqual([lines({ 1: 'mine', 20: 'new' }), '']);
  await host.ok('rollback', '--yes', '--no-hooks');
  expect([host.read('vendor/lib/a.txt'), host.status]).toEqual([lines({ 1: 'mine' }), '']);
}
