import { expect } from 'vitest';
import { installed, lines } from './world.js';

export const A = 'vendor/lib/a.txt';

/** An upgrade that has stopped on line 10 of a.txt. It also changes b.txt, and brings new.txt. */
export async function stopped({ before } = {}) {
  const options = { files: { 'b.txt': 'old' } };
  if (!before) return installed(options, stop);
  const context = await installed(options);
  return { ...context, stderr: await stop(context, before) };
}

async function stop({ lib, host }, before) {
  host.commit({ [A]: lines({ 10: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 10: 'theirs' }), 'b.txt': 'new', 'new.txt': 'new' });
  before?.(host);
  const { code, stderr } = await host.run('upgrade', '--yes', '--on-conflict=markers');
  expect(code, stderr).toBe(3);
  return stderr;
}

export function resolve(host, ...options) {
  host.write({ [A]: lines({ 10: 'both' }) }).git('add', ...options, A);
}

/** The content of a file that a command says it has saved. */
export function savedFile(host, stderr, file) {
  return host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/${file}`);
}
