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

test('between two releases, descent is checked only if the locked tag has gone, or for a proposal', async () => {
  const { lib, host } = await installed();
  lib.release('v1.1', { a: '1' }, { branch: 'maintenance', from: 'v1.0' });
  await host.apply('--upgrade');
  lib.release('v2.0');
  expect((await host.plan('--upgrade')).changes[0].notes).toBeUndefined();
  expect((await host.json('propose', '--dry-run')).proposals[0].body).toContain('does not descend');
  lib.git('tag', '-d', 'v1.1');
  expect((await host.plan('--upgrade')).changes[0].notes).toMatchObject([{ code: 'history-rewritten' }]);
});

test.runIf(hasPty)('a terminal shows each package in flight with its step, and a failure stays', async () => {
  const world = new World();
  for (const name of ['quick', 'slow']) world.upstream(name, 'v1');
  let release;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const { url } = await serve(async (request, response) => {
    if (request.url.startsWith('/slow')) await released;
    gitBackend(world, request, response);
  });
  const packages = Object.fromEntries(['quick', 'slow', 'gone'].map((name) => [name, `${url}/${name}`]));
  const { answer, done } = inTerminal(world.host().manifest({ packages }), ['plan']);
  await answer('Fetching: 1 of 3 done, 1 failed');
  release();
  const { text } = await done;
  expect(text).toMatch(/1 of 3 done, 1 failed\n +\S gone: cannot reach.*\n +\S slow +listing versions/);
  expect(text).toContain('error: gone: cannot reach');
});

test('packages that are reviewed as they arrive get the notes and counts that each gets alone', async () => {
  const world = new World();
  const names = Array.from({ length: 8 }, (_, number) => `p${number}`);
  const upstreams = names.map((name) => world.upstream(name, 'v1'));
  const host = world
    .host()
    .manifest({ packages: Object.fromEntries(names.map((name, at) => [name, upstreams[at].url])) });
  await host.apply();
  for (const [at, upstream] of upstreams.entries())
    upstream.release('v2', { [`${at}/Makefile`]: 'line\n'.repeat(at + 1) });
  const { changes } = await host.plan('--upgrade');
  expect(changes.map(({ stats }) => stats.insertions)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(changes.map(({ notes }) => notes[0].files)).toEqual(names.map((_, at) => [`${at}/Makefile`]));
});
