import { expect } from 'vitest';
import { installed, lines } from './world.js';

export const A = 'vendor/lib/a.txt';

/** Line 10 conflicts. A second package comes later in the same plan, and the user has other work under way. */
export async function conflicting(top = {}) {
  const context = await installed({ manifest: top });
  const { world, lib, host } = context;
  host.commit({ [A]: lines({ 1: 'mine', 10: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 10: 'theirs', 20: 'theirs' }) });
  host.manifest({
    ...top,
    packages: { lib: { remote: lib.url, version: '1.1' }, other: world.upstream('other', 'v1').url },
  });
  host.write({ 'README.md': 'unstaged', 'untracked.txt': 'u' });
  return context;
}

export const stop = async (host) => expect((await host.run('apply', '--yes', '--on-conflict=markers')).code).toBe(3);
export const resolve = (host) => host.write({ [A]: lines({ 1: 'mine', 10: 'both', 20: 'theirs' }) }).git('add', A);
