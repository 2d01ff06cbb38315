import { describe, expect, test } from 'vitest';
import { gitBackend, serve, serveWithLogin } from '../support/servers.js';
import { hasPty, inTerminal, KEYS } from '../support/terminal.js';
import { installed, World } from '../support/world.js';

test('a branch that was force-pushed is noticed over the network too', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0');
  lib.push({ a: '1' });
  const { url } = await serve((request, response) => gitBackend(world, request, response));
  const host = world.host().manifest({ packages: { lib: { remote: `${url}/lib`, branch: 'main' } } });
  await host.apply();
  lib.push({ a: '2' });
  expect((await host.plan('--upgrade')).changes[0].notes).toBeUndefined();
  lib.push({ a: '3' }, { from: 'v1.0' });
  expect((await host.plan('--upgrade')).changes[0].notes).toMatchObject([{ code: 'history-rewritten' }]);
});

test('two packages at different points of one history are not taken for rewritten', async () => {
  const world = new World();
  const lib = world.upstream('lib', 'v1.0', 'v1.1', 'v1.2');
  const host = world.host();
  const declare = (a, b) =>
    host.manifest({ packages: { a: { remote: lib.url, version: a }, b: { remote: lib.url, version: b } } });
  await declare('v1.0', 'v1.1').apply();
  const { changes } = await declare('v1.2', 'v1.2').plan();
  expect(changes.map(({ action, notes }) => [action, notes])).toEqual([
    ['upgrade', undefined],
    ['upgrade', undefined],
  ]);
});

describe.skipIf(!hasPty)('in a terminal', () => {
  test('upgrade -i takes the picked version, and leaves the manifest alone if it allows that', async () => {
    const { lib, host } = await installed();
    lib.release('v1.1').release('v1.2');
    const session = inTerminal(host, ['upgrade', '-i', '--yes']);
    await session.answer('lib  v1.0 -> v1.2', ' ', KEYS.enter);
    await session.answer('Version of lib', KEYS.down, KEYS.enter);
    expect([
      (await session.done).code,
      host.lock.lib.version,
      host.git('diff', 'HEAD~', '--', 'espalier.yaml'),
    ]).toEqual([0, 'v1.1', '']);
  });

  test('a private remote prompts for its password once', async () => {
    const world = new World();
    world.upstream('lib', 'v1.0');
    const { url } = await serveWithLogin(world);
    const session = inTerminal(world.host().manifest({ packages: { lib: `${url}/lib` } }), ['plan']);
    await session.answer('Username', 'me\n');
    await session.answer('Password', 'pw\n');
    expect(await session.done).toMatchObject({ code: 0, text: expect.stringContaining('1 to install') });
  });
});
