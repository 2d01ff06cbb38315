import { expect, test } from 'vitest';
import { installed, World } from '../support/world.js';

test.each([
  ['success', ['list'], 0],
  ['a failure', ['remove', 'absent'], 1],
  ['a code that the command sets', ['plan', '--upgrade', '--exit-code'], 2],
])('a shared process reports %s as a new process does', async (_, args, code) => {
  const { lib, host } = await installed();
  lib.release('v1.1');
  const expected = await host.start(args);
  expect(expected.code).toBe(code);
  expect(await host.run(...args)).toEqual(expected);
});

test('a run leaves neither its variables nor its exit code to the next', async () => {
  const world = new World();
  const host = world.host();
  expect((await host.runWith({ FORCE_COLOR: '1' }, 'plan')).stderr).toContain('\x1b[');
  expect((await host.run('plan')).stderr).not.toContain('\x1b[');
  expect((await host.run('--version')).code).toBe(0);
});

test('a run that is killed says so, and the next gets another process', async () => {
  const { host, declare } = await installed();
  declare({ path: 'ext' }, { hooks: { 'pre-apply': 'kill -9 $PPID' } });
  expect(await host.run('apply', '--yes')).toMatchObject({ code: null, signal: 'SIGKILL' });
  expect((await host.run('--version')).code).toBe(0);
});
