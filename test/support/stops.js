import { expect } from 'vitest';
import { installed, lines } from './world.js';

export const A = 'vendor/lib/a.txt';

/** An upgrade that has stopped on line 10 of a.txt. It also changes b.txt, and brings new.txt. */
export async function stopped({ before = () => {} } = {}) {
  const context = await installed({ files: { 'b.txt': 'old' } });
  const { lib, host } = context;
  host.commit({ [A]: lines({ 10: 'mine' }) });
  lib.release('v1.1', { 'a.txt': lines({ 10: 'theirs' }), 'b.txt': 'new', 'new.txt': 'new' });
  before(host);
  const result = await host.run('upgrade', '--yes', '--on-conflict=markers');
  expect(result.code, result.stderr).toBe(3);
  return { ...context, stderr: result.stderr };
}

export function resolve(host, ...options) {
  host.write({ [A]: lines({ 10: 'both' }) }).git('add', ...options, A);
}

/** The content of a file that a command says it has saved. */
export function savedFile(host, stderr, file) {
  return host.read(`${/saved in .*(\.git\S+):/.exec(stderr)[1]}/${file}`);
}
