import { installed } from './world.js';

export const UPGRADE = ['upgrade', '--yes'];

/** An upgrade is due, and `hooks` are committed. */
export async function due(hooks) {
  const context = await installed();
  context.lib.release('v1.1', { 'a.txt': 'new', 'new.txt': 'new' });
  if (hooks) context.declare({}, { hooks }).git('commit', '-qam', 'Hooks');
  return context;
}

export async function failure(host, ...args) {
  return JSON.parse((await host.run(...args, '--json')).stdout).error;
}
